-- Put ready windows in flight, dealing fairly among the devices. Arguments: the most to claim, and the caps on the
-- windows in flight for the shard and for a device. Returns each window's ticket, profile and chunks, and then the
-- number of devices that still have ready windows.
local most_claimed, shard_cap, device_cap = take(3)
local budget = math.min(most_claimed, shard_cap - call('ZCARD', FLIGHT))
local claimed, bytes_left = {}, 4 * 1024 * 1024

-- Returns 1, or 0 if an earlier cut of the window is still in flight.
local function claim(device, start, profile)
  local record = read(device, start)
  if record.fresh then
    record.sequence, record.fresh = math.max(record.sequence + 1, now_ms), false
    write(device, start, record)
  end
  local chunks = {}
  for block = start - BLOCK_S, start + EPOCH_S, BLOCK_S do
    for _, chunk in ipairs(call('SMEMBERS', block_key(device, block))) do
      chunks[#chunks + 1], bytes_left = chunk, bytes_left - unpacked_bytes(chunk)
    end
  end
  claimed[#claimed + 1] =
    {device, start, record.lineage, record.sequence, record.late and 1 or 0, record.arrived_ms, profile, chunks}
  return call('ZADD', FLIGHT, now, member(device, start))
end

local function take_turn(device, share)
  local device_key, ready_key = key('device', device), key('ready', device)
  local profile, flying = fields(device_key, 'profile', 'flying')
  flying = tonumber(flying) or 0
  local starts, most, count = call('ZRANGE', ready_key, '0', text[share]), math.min(share, device_cap - flying), 0
  while count < math.min(most, #starts) and bytes_left > 0 do
    count = count + 1
    flying = flying + claim(device, tonumber(starts[count]), profile)
  end
  if count > 0 then
    call('ZREM', ready_key, unpack(starts, 1, count))
    call('HSET', device_key, 'flying', text[flying])
  end
  if count < #starts then call('ZADD', TURNS, now, device) else call('ZREM', TURNS, device) end
end

local devices = budget > 0 and call('ZRANGE', TURNS, 0, budget - 1) or {}
for _, device in ipairs(devices) do
  if bytes_left <= 0 then break end
  take_turn(device, math.floor(budget / #devices))
end
return {claimed, call('ZCARD', TURNS)}
