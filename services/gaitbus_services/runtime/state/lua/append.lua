-- Take messages in. ARGV: three limits and the quiet time in ms, then for each message its device, study, the time
-- that its samples reach, the number of its chunks, and a block's start and the chunk for each. Returns a verdict
-- for each message; '' accepts it.
--
-- Most messages only add to the block that the one before added to. That block is then "hot": its two windows are
-- known to be open and lately touched, and are left alone. Closing any of the device's windows ends that.
local device_limit_bytes, block_limit_bytes, limit_per_minute = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local hot_for_ms, minute, now = ARGV[4] * 0.6, tostring(math.floor(now_ms / 60000)), tostring(now_ms)

local function open(device, start, released_until)
  if call('ZADD', key('open', device), start, start) == 0 then return end
  if read(device, start) then
    call('ZREM', DONE, member(device, start))
  else
    local late = released_until and start <= tonumber(released_until)
    write(device, start, {lineage = now_ms, sequence = 0, late = late, arrived_ms = now_ms, fresh = false, failures = 0})
  end
end

local function touch(device, block, released_until)
  local later = block + 5 - (block + 5) % 10
  open(device, later - 10, released_until)
  open(device, later, released_until)
  call('ZADD', QUIET, now, member(device, later - 10), now, member(device, later))
  call('HSET', key('device', device), 'hot', block, 'hot_ms', now)
end

local function append(device, study, reach_s, first, last)
  local device_key, windows_key = key('device', device), key('windows', device)
  local known = call('HMGET', device_key, 'study', 'bytes', 'minute', 'messages', 'released_until', 'hot', 'hot_ms')
  if known[1] ~= study then return 'unknown_device' end
  local bytes = tonumber(known[2]) or 0
  local messages = known[3] == minute and known[4] + 1 or 1
  if messages > limit_per_minute then return 'too_frequent' end
  if bytes > device_limit_bytes then return 'buffer_full' end
  local hot = last == first + 1 and known[6] == ARGV[first] and now_ms - known[7] < hot_for_ms
  for at = first, hot and 0 or last, 2 do
    if (tonumber(call('HGET', windows_key, 'b' .. ARGV[at])) or 0) > block_limit_bytes then return 'too_dense' end
  end

  for at = first, last, 2 do
    local block, chunk = ARGV[at], ARGV[at + 1]
    if call('SADD', block_key(device, block), chunk) == 1 then
      local size = #chunk + 64  -- with what Redis spends on a member
      bytes = bytes + size
      if not hot then touch(device, tonumber(block), known[5]) end
      if call('HINCRBY', windows_key, 'b' .. block, size) > block_limit_bytes then call('HDEL', device_key, 'hot') end
    end
  end
  call('HSET', device_key, 'bytes', bytes, 'minute', minute, 'messages', messages, 'seen_ms', now)

  -- The message's own time closes windows, not the device's latest, so that a clock may jump back.
  if not hot or reach_s >= ARGV[first] + 5 then
    for _, start in ipairs(call('ZRANGEBYSCORE', key('open', device), '-inf', reach_s - 15)) do
      close(device, start, now_ms)
    end
  end
  return ''
end

local verdicts, at = {}, 5
while at <= #ARGV do
  local last = at + 3 + 2 * ARGV[at + 3]
  verdicts[#verdicts + 1] = append(ARGV[at], ARGV[at + 1], tonumber(ARGV[at + 2]), at + 4, last)
  at = last + 1
end
return verdicts
