-- Settle cuts. ARGV: the failures that set a window aside, then for each cut its device, start, sequence and error,
-- which is '' for one that was stored. A cut that a newer one has overtaken settles nothing.
local most_failures = tonumber(ARGV[1])

local function finish(device, start, record)
  land(device, start)
  call('HDEL', ASIDE, member(device, start))
  if record.fresh then return end
  call('ZREM', key('ready', device), start)
  if not call('ZSCORE', key('open', device), start) then call('ZADD', DONE, 'NX', now_ms, member(device, start)) end
end

local function fail(device, start, record, problem)
  if not land(device, start) or record.fresh then return end
  record.failures = record.failures + 1
  write(device, start, record)
  if record.failures < most_failures then make_ready(device, start) else call('HSET', ASIDE, member(device, start), problem) end
end

for at = 2, #ARGV, 4 do
  local device, start, problem = ARGV[at], ARGV[at + 1], ARGV[at + 3]
  local record = read(device, start)
  if record and record.sequence == tonumber(ARGV[at + 2]) then
    if problem == '' then finish(device, start, record) else fail(device, start, record, problem) end
  end
end
