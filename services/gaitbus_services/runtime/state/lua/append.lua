-- Take messages in. Arguments: two limits, the quiet time in ms and what a message counts towards its rate (1 or 0),
-- then for each message its device, study, the most bytes that the device may hold, the time that its samples reach,
-- the number of its chunks, and a block's start and the chunk for each. Returns a verdict for each; '' accepts it.
--
-- Most messages only add to the block that the one before added to, and then cost one command: the device's cursor
-- (see keys.lua) tells that the block's two windows are open and lately touched, and that no limit is reached.
local block_limit_bytes, limit_per_minute, quiet_ms, counts_as = take(4)
local this_minute, touch_every_ms = math.floor(now_ms / 60000), quiet_ms * 0.6

local function windows_of(block)
  local later = block + BLOCK_S - (block + BLOCK_S) % EPOCH_S
  return later - EPOCH_S, later
end

local function new_cursor(device)
  local study, bytes, minute, messages = fields(key('device', device), 'study', 'bytes', 'minute', 'messages')
  return study and {
    study = study, minute = this_minute, messages = tonumber(minute) == this_minute and tonumber(messages) or 0,
    bytes = tonumber(bytes) or 0, added_bytes = 0, seen_ms = 0,
    block = NO_BLOCK, block_bytes = 0, touched_ms = 0, oldest_open = 0,
  }
end

local function stored_bytes(device, block)
  return tonumber(call('HGET', key('windows', device), 'b' .. text[block])) or 0
end

local function refusal(device, cursor, study, device_limit_bytes, blocks)
  if not cursor or cursor.study ~= study then return 'unknown_device' end
  if cursor.messages + counts_as > limit_per_minute then return 'too_frequent' end
  if cursor.bytes + cursor.added_bytes > device_limit_bytes then return 'buffer_full' end
  for _, block in ipairs(blocks) do
    local bytes = block == cursor.block and cursor.block_bytes or stored_bytes(device, block)
    if bytes > block_limit_bytes then return 'too_dense' end
  end
end

local function open(device, cursor, start)
  local earlier, later = windows_of(cursor.block)
  if (start == earlier or start == later) and start >= cursor.oldest_open then return end
  if call('ZADD', key('open', device), text[start], text[start]) == 0 then return end
  if read(device, start) then
    call('ZREM', DONE, member(device, start))
  else
    local late = start <= (tonumber(call('HGET', key('device', device), 'released_until')) or 0)
    write(device, start, {lineage = now_ms, sequence = 0, late = late, arrived_ms = now_ms, fresh = false, failures = 0})
  end
end

local function touch(device, cursor, block)
  local earlier, later = windows_of(block)
  local age_ms = now_ms - cursor.touched_ms
  if block == cursor.block and earlier >= cursor.oldest_open and age_ms >= 0 and age_ms < touch_every_ms then return end
  open(device, cursor, earlier)
  open(device, cursor, later)
  call('ZADD', QUIET, now, member(device, earlier), now, member(device, later))
  call('HSET', key('device', device), 'seen_ms', now)
  if block ~= cursor.block then
    save_block_bytes(device, cursor)
    cursor.block, cursor.block_bytes = block, stored_bytes(device, block)
  end
  cursor.touched_ms, cursor.oldest_open = now_ms, math.min(cursor.oldest_open, earlier)
end

-- The message's own time closes windows, not the device's latest, so that a clock may jump back.
local function close_windows(device, cursor, reach_s)
  local latest = reach_s - EPOCH_S - BLOCK_S
  if latest < cursor.oldest_open then return end
  for _, start in ipairs(call('ZRANGEBYSCORE', key('open', device), '-inf', text[latest])) do
    close(device, start, now_ms)
  end
  cursor.oldest_open = latest - latest % EPOCH_S + EPOCH_S
end

local function accept(device, cursor, reach_s, blocks, chunks)
  for index, block in ipairs(blocks) do
    if call('SADD', block_key(device, block), chunks[index]) == 1 then
      touch(device, cursor, block)
      local size = unpacked_bytes(chunks[index])
      cursor.block_bytes, cursor.added_bytes = cursor.block_bytes + size, cursor.added_bytes + size
    end
  end
  cursor.messages, cursor.seen_ms = cursor.messages + counts_as, now_ms
  close_windows(device, cursor, reach_s)
end

-- Releases make room that a cursor does not see, so one that seems to have none is made anew.
local function is_current(cursor, device_limit_bytes)
  return cursor.minute == this_minute and cursor.bytes + cursor.added_bytes <= device_limit_bytes
end

local function has_open_window(cursor)
  local _, later = windows_of(cursor.block)
  return cursor.block ~= NO_BLOCK and later >= cursor.oldest_open
end

local messages, devices = {}, {}
while has_arguments() do
  local device, study, device_limit_bytes, reach_s, chunk_count = take(5)
  local blocks, chunks = {}, {}
  for index = 1, chunk_count do blocks[index], chunks[index] = take(1), take_bytes() end
  messages[#messages + 1], devices[#devices + 1] = {device, study, device_limit_bytes, reach_s, blocks, chunks}, device
end

local cursors = {}
for index, packed in ipairs(call('HMGET', CURSORS, unpack(devices))) do
  if packed then cursors[devices[index]] = unpack_cursor(packed) end
end

local verdicts = {}
for index, message in ipairs(messages) do
  local device, study, device_limit_bytes, reach_s, blocks, chunks = unpack(message)
  local cursor = cursors[device]
  if not (cursor and is_current(cursor, device_limit_bytes)) then
    if cursor then retire(device, cursor) end
    cursor = new_cursor(device)
    cursors[device] = cursor or nil
  end
  verdicts[index] = refusal(device, cursor, study, device_limit_bytes, blocks) or ''
  if verdicts[index] == '' then accept(device, cursor, reach_s, blocks, chunks) end
end

local kept = {}
for device, cursor in pairs(cursors) do
  if has_open_window(cursor) then kept[#kept + 1], kept[#kept + 2] = device, pack_cursor(cursor) else retire(device, cursor) end
end
if #kept > 0 then call('HSET', CURSORS, unpack(kept)) end
return verdicts
