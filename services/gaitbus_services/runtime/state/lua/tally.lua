-- Count what went wrong for known devices. ARGV: each device, the reason, and how many.
for at = 1, #ARGV, 3 do
  local device_key = key('device', ARGV[at])
  if call('HEXISTS', device_key, 'profile') == 1 then
    call('HINCRBY', device_key, 'refused:' .. ARGV[at + 1], ARGV[at + 2])
    call('HSET', device_key, 'refused_ms', now_ms)
  end
end
