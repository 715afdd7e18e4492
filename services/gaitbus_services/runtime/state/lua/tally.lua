-- Count what went wrong for known devices. Arguments: each device, the reason, and how many.
while has_arguments() do
  local device, reason, count = take(3)
  local device_key = DEVICE .. device
  if call('HEXISTS', device_key, 'profile') == 1 then
    call('HINCRBY', device_key, 'refused:' .. reason, count)
    call('HSET', device_key, 'refused_ms', now_ms, 'refused_ms:' .. reason, now_ms)
  end
end
