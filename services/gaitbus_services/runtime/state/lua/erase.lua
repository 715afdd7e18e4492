-- Remove all of a device. Arguments: the device. A marker stays for an hour, so that a worker that has just read the
-- profile from PostgreSQL cannot put it back.
local MARKER_KEPT_S = 3600
local device = take(1)
retire_any_cursor(device)
for _, field in ipairs(call('HKEYS', key('windows', device))) do
  if string.sub(field, 1, 1) == 'b' then
    call('DEL', block_key(device, string.sub(field, 2)))
  else
    for _, set in ipairs({QUIET, FLIGHT, DONE}) do call('ZREM', set, member(device, field)) end
    call('HDEL', ASIDE, member(device, field))
  end
end
call('ZREM', TURNS, device)
call('ZREM', SEEN, device)
for _, kind in ipairs({'device', 'windows', 'open', 'ready', 'batches'}) do call('DEL', key(kind, device)) end
call('HSET', key('device', device), 'erased', 1)
call('EXPIRE', key('device', device), MARKER_KEPT_S)
