-- All that wall time decides. ARGV, in ms: the quiet after which an open window closes, the flight after which it is
-- sent again, and the horizon after which a finished one is released. Returns how many were overdue, and 1 if more waits.
local MOST, more = 500, 0

local function older(set, age_ms)
  local names = call('ZRANGEBYSCORE', set, '-inf', now_ms - age_ms, 'LIMIT', 0, MOST)
  if #names == MOST then more = 1 end
  return names
end

local function release(device, start)
  local device_key, windows_key = key('device', device), key('windows', device)
  call('HDEL', windows_key, start)
  local freed = 0
  -- The first two blocks are shared with the window before, the last two with the window after.
  for neighbour, first in pairs({[start - 10] = start - 5, [start + 10] = start + 5}) do
    if call('HEXISTS', windows_key, neighbour) == 0 then
      local sizes = call('HMGET', windows_key, 'b' .. first, 'b' .. (first + 5))
      freed = freed + (tonumber(sizes[1]) or 0) + (tonumber(sizes[2]) or 0)
      call('HDEL', windows_key, 'b' .. first, 'b' .. (first + 5))
      call('DEL', block_key(device, first), block_key(device, first + 5))
    end
  end
  local known = call('HMGET', device_key, 'bytes', 'released_until')
  call('HSET', device_key, 'bytes', known[1] - freed, 'released_until', math.max(start, tonumber(known[2]) or 0))
end

for _, name in ipairs(older(QUIET, ARGV[1])) do close(split(name)) end

local overdue = older(FLIGHT, ARGV[2])
for _, name in ipairs(overdue) do
  land(split(name))
  make_ready(split(name))
end

for _, name in ipairs(older(DONE, ARGV[3])) do
  call('ZREM', DONE, name)
  release(split(name))
end
return {#overdue, more}
