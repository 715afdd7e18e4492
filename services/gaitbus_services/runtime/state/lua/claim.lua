-- Put ready windows in flight, dealing fairly among the devices. Arguments: the most to claim, the most that the shard
-- may have in flight, and the number in flight from which a device gets no second one. Returns each window's ticket,
-- profile and chunks, and then the number of devices that still have ready windows.
local most_claimed, shard_cap, backlog_cap = take(3)
local were_in_flight = call('ZCARD', FLIGHT)
local budget = math.min(most_claimed, shard_cap - were_in_flight)
local claimed, bytes_left = {}, 4 * 1024 * 1024

local function add_block(chunks, device, block)
  local found, length = call('SMEMBERS', block_key(device, block)), #chunks
  for index = 1, #found do chunks[length + index], bytes_left = found[index], bytes_left - unpacked_bytes(found[index]) end
end

-- Returns 1, or 0 if an earlier cut of the window is still in flight.
local function claim(device, start, profile)
  local packed, has_first_half, has_second_half =
    fields(WINDOWS .. device, text[start], bytes_field[start], bytes_field[start + EPOCH_S])
  local record, chunks = record_from(packed), {}
  if record.fresh then
    record.sequence, record.fresh = math.max(record.sequence + 1, now_ms), false
    write(device, start, record)
  end
  add_block(chunks, device, start - CONTEXT_S)
  if has_first_half then add_block(chunks, device, start) end
  add_block(chunks, device, start + CONTEXT_S)
  if has_second_half then add_block(chunks, device, start + EPOCH_S) end
  claimed[#claimed + 1] =
    {device, start, record.lineage, record.sequence, record.late and 1 or 0, record.arrived_ms, profile, chunks}
  return call('ZADD', FLIGHT, now, member(device, start))
end

local function take_turn(device, share)
  local device_key, ready_key = DEVICE .. device, READY .. device
  local profile, flying = fields(device_key, 'profile', 'flying')
  flying = tonumber(flying) or 0
  local room = math.max(backlog_cap - were_in_flight - #claimed, 1 - flying)
  local starts, most, count = call('ZRANGE', ready_key, '0', text[share]), math.min(share, room), 0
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
