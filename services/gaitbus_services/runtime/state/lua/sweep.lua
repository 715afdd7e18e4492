-- All that wall time decides. Arguments, in ms: the quiet after which an open window closes, the flight after which it is
-- sent again, and the horizon after which a finished one is released. Returns how many were overdue, and 1 if more waits.
local quiet_ms, overdue_ms, horizon_ms = take(3)
local MOST, more = 500, 0

local function between(set, from_ms, to_ms)
  local names = call('ZRANGEBYSCORE', set, from_ms, to_ms, 'LIMIT', 0, MOST)
  if #names == MOST then more = 1 end
  return names
end

-- What is dated in the future was stamped before the clock stepped back, and would wait for as long as the step.
local function due(set, age_ms)
  local names = between(set, '-inf', now_ms - age_ms)
  for _, name in ipairs(between(set, now_ms + age_ms + 1, '+inf')) do names[#names + 1] = name end
  return names
end

-- Returns the bytes that the block held.
local function free(device, block, bytes)
  if not bytes then return 0 end
  call('HDEL', WINDOWS .. device, bytes_field[block])
  call('DEL', block_key(device, block))
  return bytes
end

-- A window shares its first block with the window before, and its second with the window after.
local function release(device, start)
  local freed = 0
  for side = -1, 1, 2 do
    local block = start + side * CONTEXT_S
    local half = block + CONTEXT_S
    local neighbour, block_bytes, half_bytes =
      fields(WINDOWS .. device, text[start + side * EPOCH_S], bytes_field[block], bytes_field[half])
    if not neighbour then freed = freed + free(device, block, block_bytes) + free(device, half, half_bytes) end
  end
  call('HDEL', WINDOWS .. device, text[start])
  local bytes, released_until = fields(DEVICE .. device, 'bytes', 'released_until')
  released_until = math.max(start, tonumber(released_until) or 0)
  call('HSET', DEVICE .. device, 'bytes', (tonumber(bytes) or 0) - freed, 'released_until', text[released_until])
end

-- A window's date in `quiet` may lag behind its last sample, whose arrival the cursor has.
local function close_if_quiet(name)
  local device, start = split(name)
  local cursor, arrived_ms = cursor_of(device), tonumber(call('ZSCORE', QUIET, name))
  if cursor and is_in_window(cursor.block, start) then
    arrived_ms = cursor.gained_ms
    if math.abs(now_ms - arrived_ms) < quiet_ms then return call('ZADD', QUIET, arrived_ms, name) end
  end
  retire(device, cursor)
  close(device, start, arrived_ms)
end

for _, name in ipairs(due(QUIET, quiet_ms)) do close_if_quiet(name) end

local overdue = due(FLIGHT, overdue_ms)
for _, name in ipairs(overdue) do
  land(split(name))
  make_ready(split(name))
end

local expired = between(DONE, '-inf', now_ms - horizon_ms)
if #expired > 0 then call('ZREM', DONE, unpack(expired)) end
for _, name in ipairs(expired) do release(split(name)) end
return {#overdue, more}
