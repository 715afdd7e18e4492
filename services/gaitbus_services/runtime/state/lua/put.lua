-- Record profiles. ARGV: 1 to replace existing ones, then each device, its study and its profile.
for at = 2, #ARGV, 3 do
  local device_key = key('device', ARGV[at])
  local known = call('HMGET', device_key, 'erased', 'profile')
  if not known[1] and (ARGV[1] == '1' or not known[2]) then
    call('HSET', device_key, 'study', ARGV[at + 1], 'profile', ARGV[at + 2])
  end
end
