-- The shard's windows by state, then its devices that are sending and that have gone silent.
-- Arguments, in ms: the silence that makes a device silent, and the silence after which it is no longer counted.
local silent_after_ms, forgotten_after_ms = take(2)
local ready = 0
for _, device in ipairs(call('ZRANGE', TURNS, 0, -1)) do ready = ready + call('ZCARD', READY .. device) end
local silent_ms = now_ms - silent_after_ms
return {
  call('ZCARD', QUIET), ready, call('ZCARD', FLIGHT), call('HLEN', ASIDE), call('ZCARD', DONE),
  call('ZCOUNT', SEEN, silent_ms + 1, '+inf'), call('ZCOUNT', SEEN, now_ms - forgotten_after_ms, silent_ms),
}
