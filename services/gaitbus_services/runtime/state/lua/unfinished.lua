-- For each device in the arguments, how many of its windows are open, ready or in flight.
local counts = {}
for at, device in ipairs(arguments) do
  local flying = tonumber(call('HGET', DEVICE .. device, 'flying')) or 0
  counts[at] = call('ZCARD', OPEN .. device) + call('ZCARD', READY .. device) + flying
end
return counts
