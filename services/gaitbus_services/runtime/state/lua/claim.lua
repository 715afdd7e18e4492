-- Put ready windows in flight, dealing fairly among the devices. ARGV: the most to claim, and the caps on the
-- windows in flight for the shard and for a device. Returns each window's ticket, profile and samples.
local budget = math.min(tonumber(ARGV[1]), ARGV[2] - call('ZCARD', FLIGHT))
if budget <= 0 then return {} end
local device_cap, claimed = tonumber(ARGV[3]), {}
local bytes_left = 2 * 1024 * 1024

local function claim(device, start, profile)
  local record = read(device, start)
  if record.fresh then
    record.sequence, record.fresh = math.max(record.sequence + 1, now_ms), false
    write(device, start, record)
  end
  if call('ZADD', FLIGHT, now_ms, member(device, start)) == 1 then call('HINCRBY', key('device', device), 'flying', 1) end
  local blocks = {}
  for index = 1, 4 do blocks[index] = table.concat(call('SMEMBERS', block_key(device, start + 5 * index - 10))) end
  local samples = table.concat(blocks)
  bytes_left = bytes_left - #samples
  claimed[#claimed + 1] =
    {device, start, record.lineage, record.sequence, record.late and 1 or 0, record.arrived_ms, profile, samples}
end

local devices = call('ZRANGE', TURNS, 0, budget - 1)
for _, device in ipairs(devices) do
  if bytes_left <= 0 then break end
  local known = call('HMGET', key('device', device), 'profile', 'flying')
  for _ = 1, math.min(math.floor(budget / #devices), device_cap - (tonumber(known[2]) or 0)) do
    local start = bytes_left > 0 and call('ZPOPMIN', key('ready', device))[1]
    if not start then break end
    claim(device, tonumber(start), known[1])
  end
  if call('EXISTS', key('ready', device)) == 1 then call('ZADD', TURNS, now_ms, device) else call('ZREM', TURNS, device) end
end
return claimed
