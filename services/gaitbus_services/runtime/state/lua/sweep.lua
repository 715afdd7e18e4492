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

local function release(device, start)
  local device_key, windows_key, freed = key('device', device), key('windows', device), 0
  local function free(first)
    local first_field, second_field = 'b' .. text[first], 'b' .. text[first + BLOCK_S]
    local first_bytes, second_bytes = fields(windows_key, first_field, second_field)
    freed = freed + (tonumber(first_bytes) or 0) + (tonumber(second_bytes) or 0)
    call('HDEL', windows_key, first_field, second_field)
    call('DEL', block_key(device, first), block_key(device, first + BLOCK_S))
  end
  -- The first two blocks are shared with the window before, the last two with the window after.
  local before, after = fields(windows_key, text[start - EPOCH_S], text[start + EPOCH_S])
  if not before then free(start - BLOCK_S) end
  if not after then free(start + BLOCK_S) end
  call('HDEL', windows_key, text[start])
  local bytes, released_until = fields(device_key, 'bytes', 'released_until')
  released_until = math.max(start, tonumber(released_until) or 0)
  call('HSET', device_key, 'bytes', (tonumber(bytes) or 0) - freed, 'released_until', text[released_until])
end

for _, name in ipairs(due(QUIET, quiet_ms)) do
  local device, start = split(name)
  retire_any_cursor(device)
  close(device, start)
end

local overdue = due(FLIGHT, overdue_ms)
for _, name in ipairs(overdue) do
  land(split(name))
  make_ready(split(name))
end

local expired = between(DONE, '-inf', now_ms - horizon_ms)
if #expired > 0 then call('ZREM', DONE, unpack(expired)) end
for _, name in ipairs(expired) do release(split(name)) end
return {#overdue, more}
