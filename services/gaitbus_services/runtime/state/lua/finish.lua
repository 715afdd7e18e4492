-- Settle cuts. Arguments: the failures that set a window aside, then for each cut its device, start, sequence and error,
-- which is '' for one that was stored. A cut that a newer one has overtaken settles nothing.
local most_failures = take(1)

local function finish(device, start, record)
  local was_flying = land(device, start)
  if record.failures > 0 then call('HDEL', ASIDE, member(device, start)) end
  if record.fresh then return end
  if not was_flying then call('ZREM', READY .. device, text[start]) end
  if not call('ZSCORE', OPEN .. device, text[start]) then call('ZADD', DONE, 'NX', now, member(device, start)) end
end

local function fail(device, start, record, problem)
  if not land(device, start) or record.fresh then return end
  record.failures = record.failures + 1
  write(device, start, record)
  if record.failures < most_failures then make_ready(device, start) else call('HSET', ASIDE, member(device, start), problem) end
end

while has_arguments() do
  local device, start, sequence, problem = take(4)
  local record = read(device, start)
  if record and record.sequence == sequence then
    if problem == '' then finish(device, start, record) else fail(device, start, record, problem) end
  end
end
