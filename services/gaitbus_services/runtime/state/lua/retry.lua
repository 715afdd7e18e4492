-- Give every window that was set aside a new start. Returns their number.
local names = call('HKEYS', ASIDE)
for _, name in ipairs(names) do
  local device, start = split(name)
  local record = read(device, start)
  record.failures = 0
  write(device, start, record)
  make_ready(device, start)
end
call('DEL', ASIDE)
return #names
