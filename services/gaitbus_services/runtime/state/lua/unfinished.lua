-- For each device in the arguments, how many of its windows are open, ready or in flight.
local counts = {}
for at, device in ipairs(arguments) do
  local flying = tonumber(call('HGET', key('device', device), 'flying')) or 0
  counts[at] = call('ZCARD', key('open', device)) + call('ZCARD', key('ready', device)) + flying
end
return counts
