-- Leases on the numbered broker sessions of `preprocess`. Arguments: the replica, the lease's length in ms, and the
-- sessions that it has emptied and ended. Renews its leases, gives it every lapsed one, and a new one if it has none.
-- A length of 0 gives its leases up. Returns the sessions that it holds.
local LEASES, replica, length_ms = prefix .. 'leases', take(2)

local ended = {}
while has_arguments() do ended[text[take(1)]] = true end

-- A lease that ends far ahead was given before the clock stepped back.
local function has_lapsed(until_ms) return until_ms <= now_ms or until_ms > now_ms + 2 * length_ms end

local held, leases = {}, call('HGETALL', LEASES)
for at = 1, #leases, 2 do
  local session, holder, until_ms = leases[at], string.match(leases[at + 1], '^(%S+) (%d+)$')
  if holder == replica and ended[session] then
    call('HDEL', LEASES, session)
  elseif holder == replica or (length_ms > 0 and has_lapsed(tonumber(until_ms))) then
    held[#held + 1] = tonumber(session)
  end
end
if #held == 0 and length_ms > 0 then
  local session = 0
  while call('HEXISTS', LEASES, session) == 1 do session = session + 1 end
  held[1] = session
end
for _, session in ipairs(held) do call('HSET', LEASES, session, replica .. ' ' .. (now_ms + length_ms)) end
return held
