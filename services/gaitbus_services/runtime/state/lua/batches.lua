-- Follow numbered messages, which may come out of order. ARGV: each device, its recording's name and a number.
-- Returns for each how many messages it shows to be missing, or -1 if it was itself thought to be.
local MOST_AWAITED = 200

local function follow(device, recording, number)
  local device_key, awaited = key('device', device), key('batches', device)
  local known = call('HMGET', device_key, 'profile', 'recording', 'last_batch')
  if not known[1] then return 0 end
  local last = known[2] == recording and tonumber(known[3])
  if last and number <= last then return -call('SREM', awaited, number) end
  call('HSET', device_key, 'recording', recording, 'last_batch', number)
  if not last then
    call('DEL', awaited)
    return 0
  end
  if call('SCARD', awaited) > MOST_AWAITED then call('DEL', awaited) end
  for missing = math.max(last + 1, number - MOST_AWAITED), number - 1 do call('SADD', awaited, missing) end
  call('EXPIRE', awaited, 600)
  return number - last - 1
end

local changes = {}
for at = 1, #ARGV, 3 do
  local change = follow(ARGV[at], ARGV[at + 1], tonumber(ARGV[at + 2]))
  if change ~= 0 then call('HINCRBY', key('device', ARGV[at]), 'lost_batches', change) end
  changes[#changes + 1] = change
end
return changes
