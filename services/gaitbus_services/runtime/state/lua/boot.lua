-- Give since-boot clocks their offset from Unix time. Arguments: each device and a time since boot in ms.
-- An offset is fixed when its boot is first heard of, so that a message delivered again lands on the same time.
local LONGEST_DELAY_MS, REORDERING_MS, BOOTS_KEPT = 15 * 60000, 60000, 4

local function belongs(boot, uptime_ms)
  if uptime_ms < boot.first_ms - REORDERING_MS then return false end
  local is_recent = math.abs(now_ms - boot.offset_ms - uptime_ms) <= LONGEST_DELAY_MS
  return is_recent or math.abs(uptime_ms - boot.last_ms) <= REORDERING_MS
end

local function offset_ms(device, uptime_ms)
  local profile, packed_boots = fields(DEVICE .. device, 'profile', 'boots')
  if not profile then return now_ms - uptime_ms end
  local boots, found = packed_boots and cmsgpack.unpack(packed_boots) or {}, nil
  for _, boot in ipairs(boots) do found = found or belongs(boot, uptime_ms) and boot end
  if not found then
    found = {offset_ms = now_ms - uptime_ms, first_ms = uptime_ms, last_ms = uptime_ms}
    table.insert(boots, 1, found)
    boots[BOOTS_KEPT + 1] = nil
  end
  found.last_ms = math.max(found.last_ms, uptime_ms)
  call('HSET', DEVICE .. device, 'boots', cmsgpack.pack(boots))
  return found.offset_ms
end

local offsets = {}
while has_arguments() do
  local device, uptime_ms = take(2)
  offsets[#offsets + 1] = offset_ms(device, uptime_ms)
end
return offsets
