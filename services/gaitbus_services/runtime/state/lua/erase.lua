-- Remove all of a device. Arguments: the device. A marker stays for an hour, so that a worker that has just read the
-- profile from PostgreSQL cannot put it back.
local MARKER_KEPT_S = 3600
local device = take(1)
retire(device, cursor_of(device))
for _, field in ipairs(call('HKEYS', WINDOWS .. device)) do
  if string.sub(field, 1, 1) == 'b' then
    call('DEL', block_key(device, string.sub(field, 2)))
  else
    for _, set in ipairs({QUIET, FLIGHT, DONE}) do call('ZREM', set, member(device, field)) end
    call('HDEL', ASIDE, member(device, field))
  end
end
call('ZREM', TURNS, device)
call('ZREM', SEEN, device)
for _, kind in ipairs({DEVICE, WINDOWS, OPEN, READY, BATCHES}) do call('DEL', kind .. device) end
call('HSET', DEVICE .. device, 'erased', 1)
call('EXPIRE', DEVICE .. device, MARKER_KEPT_S)
