-- Take messages in. Arguments: two limits, the quiet time in ms and what a message counts towards its rate (1 or 0),
-- then for each message its device, study, the most bytes that the device may hold, the time that its samples reach,
-- and a list with a block's start and the bytes of each chunk. Returns a verdict for each; '' accepts it.
--
-- Most messages only add to the block that the one before added to, and then cost one command: the device's cursor
-- (see keys.lua) tells that the block's two windows are open and lately touched, and that no limit is reached.
local block_limit_bytes, limit_per_minute, quiet_ms, counts_as = take(4)
local this_minute, touch_every_ms = math.floor(now_ms / 60000), quiet_ms * 0.6
local ARGUMENTS_EACH = 5

local function new_cursor(device)
  local study, bytes, minute, messages = fields(DEVICE .. device, 'study', 'bytes', 'minute', 'messages')
  return study and {
    study = study, minute = tonumber(minute) or 0, messages = tonumber(messages) or 0,
    bytes = tonumber(bytes) or 0, added_bytes = 0, seen_ms = 0,
    block = NO_BLOCK, block_bytes = 0, gained_ms = 0, touched_ms = 0, oldest_open = 0,
  }
end

-- Releases make room that a cursor does not see, so one that seems to have none is made anew.
local unpacked = {}
local function current_cursor(device, packed, device_limit_bytes)
  local cursor = packed and unpack_cursor(packed, unpacked)
  if cursor and cursor.bytes + cursor.added_bytes <= device_limit_bytes then return cursor end
  retire(device, cursor)
  return new_cursor(device)
end

local function refusal(device, cursor, study, device_limit_bytes, chunks)
  if not cursor or cursor.study ~= study then return 'unknown_device' end
  if cursor.minute == this_minute and cursor.messages + counts_as > limit_per_minute then return 'too_frequent' end
  if cursor.bytes + cursor.added_bytes > device_limit_bytes then return 'buffer_full' end
  for at = 1, #chunks, 2 do
    local block, bytes = chunks[at], cursor.block_bytes
    if block ~= cursor.block then bytes = tonumber(call('HGET', WINDOWS .. device, bytes_field[block])) or 0 end
    if bytes > block_limit_bytes then return 'too_dense' end
  end
end

local function open(device, cursor, start)
  if is_in_window(cursor.block, start) and start >= cursor.oldest_open then return end
  if call('ZADD', OPEN .. device, text[start], text[start]) == 0 then return end
  local late = start <= (tonumber(call('HGET', DEVICE .. device, 'released_until')) or 0)
  local record = pack_record({lineage = now_ms, sequence = 0, late = late, arrived_ms = now_ms, fresh = false, failures = 0})
  if call('HSETNX', WINDOWS .. device, text[start], record) == 0 then call('ZREM', DONE, member(device, start)) end
end

local function touch(device, cursor, block)
  local earlier, later = block - CONTEXT_S, block + CONTEXT_S
  open(device, cursor, earlier)
  open(device, cursor, later)
  call('ZADD', QUIET, now, member(device, earlier), now, member(device, later))
  if block ~= cursor.block then
    save_block_bytes(device, cursor)
    cursor.block, cursor.block_bytes = block, tonumber(call('HGET', WINDOWS .. device, bytes_field[block])) or 0
  end
  cursor.touched_ms, cursor.oldest_open = now_ms, math.min(cursor.oldest_open, earlier)
end

local function add(device, cursor, block, chunk)
  if call('SADD', block_key(device, block), chunk) == 0 then return end
  local age_ms = now_ms - cursor.touched_ms
  if block ~= cursor.block or block - CONTEXT_S < cursor.oldest_open or age_ms < 0 or age_ms >= touch_every_ms then
    touch(device, cursor, block)
  end
  local size = unpacked_bytes(chunk)
  cursor.block_bytes, cursor.added_bytes, cursor.gained_ms = cursor.block_bytes + size, cursor.added_bytes + size, now_ms
end

local function count_message(device, cursor)
  if cursor.minute ~= this_minute then
    cursor.minute, cursor.messages = this_minute, 0
    call('ZADD', SEEN, now, device)
  end
  cursor.messages, cursor.seen_ms = cursor.messages + counts_as, now_ms
end

-- The message's own time closes windows, not the device's latest, so that a clock may jump back.
local function close_windows(device, cursor, reach_s)
  local latest = reach_s - EPOCH_S - CONTEXT_S
  if latest < cursor.oldest_open then return end
  if latest < cursor.oldest_open + EPOCH_S then
    close(device, cursor.oldest_open, now_ms)
  else
    for _, start in ipairs(call('ZRANGEBYSCORE', OPEN .. device, '-inf', text[latest])) do close(device, start, now_ms) end
  end
  cursor.oldest_open = latest - latest % EPOCH_S + EPOCH_S
end

-- Returns the verdict, and the device's cursor if it is to be kept.
local function take_message(packed_cursor)
  local device, study, device_limit_bytes, reach_s, chunks = take(ARGUMENTS_EACH)
  local cursor = current_cursor(device, packed_cursor, device_limit_bytes)
  local verdict = refusal(device, cursor, study, device_limit_bytes, chunks)
  if not verdict then
    for at = 1, #chunks, 2 do add(device, cursor, chunks[at], chunks[at + 1]) end
    count_message(device, cursor)
    close_windows(device, cursor, reach_s)
  end
  if cursor and cursor.block ~= NO_BLOCK and cursor.block + CONTEXT_S >= cursor.oldest_open then
    return verdict or '', pack_cursor(cursor)
  end
  retire(device, cursor)
  return verdict or '', false
end

local devices = {}
for index = 1, (#arguments - taken) / ARGUMENTS_EACH do devices[index] = arguments[taken + 1 + (index - 1) * ARGUMENTS_EACH] end

local stored, changed, verdicts = call('HMGET', CURSORS, unpack(devices)), {}, {}
for index = 1, #devices do
  local packed = changed[devices[index]]
  if packed == nil then packed = stored[index] end
  verdicts[index], changed[devices[index]] = take_message(packed)
end

local kept, length = {}, 0
for device, packed in pairs(changed) do
  if packed then kept[length + 1], kept[length + 2], length = device, packed, length + 2 end
end
if length > 0 then call('HSET', CURSORS, unpack(kept)) end
return verdicts
