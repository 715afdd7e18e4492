-- Record profiles. Arguments: 1 to replace existing ones, then each device, its study and its profile.
local replaces = take(1) == 1
while has_arguments() do
  local device, study, profile = take(3)
  local device_key = DEVICE .. device
  local erased, known_profile = fields(device_key, 'erased', 'profile')
  if not erased and (replaces or not known_profile) then
    retire(device, cursor_of(device))
    call('HSET', device_key, 'study', study, 'profile', profile)
  end
end
