-- Record the hashes of known devices' passwords. Arguments: each device and its hash, or '' to end its login.
while has_arguments() do
  local device, hash = take(2)
  local device_key = DEVICE .. device
  if hash == '' then
    call('HDEL', device_key, 'login')
  elseif call('HEXISTS', device_key, 'profile') == 1 then
    call('HSET', device_key, 'login', hash)
  end
end
