-- Take messages in. ARGV: three limits, then for each message its device, study, the time that its samples reach,
-- the number of its chunks, and a block's start and the chunk for each. Returns a verdict per message; '' accepts.
local device_limit_bytes, block_limit_bytes, limit_per_minute = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local minute = math.floor(now_ms / 60000)

local function open(device, start, released_until)
  if call('ZADD', key('open', device), start, start) == 0 then return end
  if read(device, start) then
    call('ZREM', DONE, member(device, start))
  else
    local late = released_until and start <= tonumber(released_until)
    write(device, start, {lineage = now_ms, sequence = 0, late = late, arrived_ms = now_ms, fresh = false, failures = 0})
  end
end

local function append(device, study, reach_s, first, last)
  local device_key, windows_key = key('device', device), key('windows', device)
  local known = call('HMGET', device_key, 'study', 'bytes', 'minute', 'messages', 'released_until')
  if known[1] ~= study then return 'unknown_device' end
  local bytes = tonumber(known[2]) or 0
  local messages = tonumber(known[3]) == minute and known[4] + 1 or 1
  if messages > limit_per_minute then return 'too_frequent' end
  if bytes > device_limit_bytes then return 'buffer_full' end
  for at = first, last, 2 do
    if (tonumber(call('HGET', windows_key, 'b' .. ARGV[at])) or 0) > block_limit_bytes then return 'too_dense' end
  end

  for at = first, last, 2 do
    local block, chunk = tonumber(ARGV[at]), ARGV[at + 1]
    if call('SADD', block_key(device, ARGV[at]), chunk) == 1 then
      local size = #chunk + 64  -- with what Redis spends on a member
      bytes = bytes + size
      call('HINCRBY', windows_key, 'b' .. ARGV[at], size)
      local later = block + 5 - (block + 5) % 10
      open(device, later - 10, known[5])
      open(device, later, known[5])
      call('ZADD', QUIET, now_ms, member(device, later - 10), now_ms, member(device, later))
    end
  end
  call('HSET', device_key, 'bytes', bytes, 'minute', minute, 'messages', messages, 'seen_ms', now_ms)

  -- The message's own time closes windows, not the device's latest, so that a clock may jump back.
  for _, start in ipairs(call('ZRANGEBYSCORE', key('open', device), '-inf', reach_s - 15)) do close(device, start) end
  return ''
end

local verdicts, at = {}, 4
while at <= #ARGV do
  local last = at + 3 + 2 * ARGV[at + 3]
  verdicts[#verdicts + 1] = append(ARGV[at], ARGV[at + 1], tonumber(ARGV[at + 2]), at + 4, last)
  at = last + 1
end
return verdicts
