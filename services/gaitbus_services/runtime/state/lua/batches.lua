-- Follow numbered messages, which may come out of order. Arguments: each device, its recording's name and a number.
-- Returns for each how many messages it shows to be missing, or -1 if it was itself thought to be.
local MOST_AWAITED, AWAITED_FOR_S = 200, 600

local function follow(device, recording, number)
  local device_key, awaited = DEVICE .. device, BATCHES .. device
  local profile, last_recording, last_batch = fields(device_key, 'profile', 'recording', 'last_batch')
  if not profile then return 0 end
  local last = last_recording == recording and tonumber(last_batch)
  if last and number <= last then return -call('SREM', awaited, number) end
  call('HSET', device_key, 'recording', recording, 'last_batch', number)
  if not last then
    call('DEL', awaited)
    return 0
  end
  if call('SCARD', awaited) > MOST_AWAITED then call('DEL', awaited) end
  for missing = math.max(last + 1, number - MOST_AWAITED), number - 1 do call('SADD', awaited, missing) end
  call('EXPIRE', awaited, AWAITED_FOR_S)
  return number - last - 1
end

local changes = {}
while has_arguments() do
  local device, recording, number = take(3)
  local change = follow(device, recording, tonumber(number))
  if change ~= 0 then call('HINCRBY', DEVICE .. device, 'lost_batches', change) end
  changes[#changes + 1] = change
end
return changes
