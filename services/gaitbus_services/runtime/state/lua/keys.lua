-- Runs before every script. KEYS[1] is the shard's prefix.
--
-- A window is open (gaining samples), ready (waiting its turn), in flight (on its way to PostgreSQL), set aside, or
-- done (kept for the horizon). A late sample opens it again, even while an earlier cut of it is in flight.
--
-- Per shard, with members "device|start":
--   quiet     sorted set  open windows, by about the time of their last sample's arrival
--   flight    sorted set  windows in flight, by the time they were sent
--   aside     hash        windows set aside, with their error
--   done      sorted set  finished windows, by the time they finished
--   turns     sorted set  devices with ready windows, by their last turn
--   seen      sorted set  devices, by the time they were last heard from, to a minute
--   cursors   hash        device -> its cursor, while it is sending: see below
-- Per device:
--   device:D  hash        profile, counters and limits
--   windows:D hash        start -> the window's record; "b" and a block's start -> its bytes
--   open:D, ready:D       sorted sets of starts
--   block:D:S set         chunks of the samples in the 10 s from S; a window is made of two blocks
--
-- Release 0.1 kept a block's second half apart, as a block of its own. Such halves are still read and released.
local call, prefix = redis.call, KEYS[1]
local clock_s, clock_us = unpack(call('TIME'))
local now_ms = clock_s * 1000 + math.floor(clock_us / 1000)
local EPOCH_S, CONTEXT_S = 10, 5
local QUIET, FLIGHT, ASIDE = prefix .. 'quiet', prefix .. 'flight', prefix .. 'aside'
local DONE, TURNS, SEEN, CURSORS = prefix .. 'done', prefix .. 'turns', prefix .. 'seen', prefix .. 'cursors'

-- Arguments come as one MessagePack list, and are taken from the front, in the order that each script's heading gives.
local arguments, taken = cmsgpack.unpack(ARGV[1]), 0
local function has_arguments() return taken < #arguments end

local function take(count)
  taken = taken + count
  return unpack(arguments, taken - count + 1, taken)
end

-- Lua is slow to write a number as text, and a script meets the same few again and again.
local function written_after(head)
  return setmetatable({}, {__index = function(known, number)
    known[number] = head .. number
    return known[number]
  end})
end
local text, bytes_field, key_ending, member_ending = written_after(''), written_after('b'), written_after(':'), written_after('|')
local now = text[now_ms]

local DEVICE, WINDOWS, BATCHES = prefix .. 'device:', prefix .. 'windows:', prefix .. 'batches:'
local OPEN, READY, BLOCK = prefix .. 'open:', prefix .. 'ready:', prefix .. 'block:'
local function fields(hash, ...) return unpack(call('HMGET', hash, ...)) end
local function block_key(device, start) return BLOCK .. device .. key_ending[start] end
local function member(device, start) return device .. member_ending[start] end

local function split(name)
  local device, start = string.match(name, '^(.*)|(%d+)$')
  return device, tonumber(start)
end

-- A record: lineage, sequence, late, arrived_ms, fresh (has samples that no cut holds), failures.
local function record_from(packed)
  if not packed then return nil end
  local lineage, sequence, late, arrived_ms, fresh, failures = cmsgpack.unpack(packed)
  return {lineage = lineage, sequence = sequence, late = late, arrived_ms = arrived_ms, fresh = fresh, failures = failures}
end

local function pack_record(r) return cmsgpack.pack(r.lineage, r.sequence, r.late, r.arrived_ms, r.fresh, r.failures) end
local function read(device, start) return record_from(call('HGET', WINDOWS .. device, text[start])) end
local function write(device, start, record) call('HSET', WINDOWS .. device, text[start], pack_record(record)) end

local function make_ready(device, start)
  call('ZADD', READY .. device, text[start], text[start])
  call('ZADD', TURNS, 'NX', now, device)
end

-- Does nothing to a window that is not open.
local function close(device, start, arrived_ms)
  if call('ZREM', OPEN .. device, text[start]) == 0 then return end
  local name, record = member(device, start), read(device, start)
  if record.failures > 0 then call('HDEL', ASIDE, name) end
  record.fresh, record.failures, record.arrived_ms = true, 0, arrived_ms
  write(device, start, record)
  call('ZREM', QUIET, name)
  make_ready(device, start)
end

local function land(device, start)
  local was_flying = call('ZREM', FLIGHT, member(device, start)) == 1
  if was_flying then call('HINCRBY', DEVICE .. device, 'flying', '-1') end
  return was_flying
end

-- Limits count samples as they are once unpacked, since a steady signal packs to almost nothing. A chunk starts with
-- its number of samples, unless release 0.1 wrote it: see preprocess/chunks.py.
local function unpacked_bytes(chunk)
  local SAMPLE_BYTES, CHUNK_BYTES, FIRST_CODE = 16, 64, 128
  local count_low, count_high, _, code = string.byte(chunk, 1, 4)
  return CHUNK_BYTES + (code < FIRST_CODE and #chunk or SAMPLE_BYTES * (count_low + 256 * count_high))
end

-- A cursor is all that `append` needs to know of a device, in one value, so that a batch reads and writes them at once:
--   seen_ms, minute, messages, study   as in device:D, but up to date. devices.py reads the first
--   bytes, added_bytes                 the device's bytes when the cursor was made, and what it has gained since
--   block, block_bytes                 the block that last gained samples
--   gained_ms, touched_ms              when it did, and when its windows were last put in `quiet`
--   oldest_open                        no open window starts earlier
-- It is kept only while that block has an open window, so the block is never released before its bytes are saved.
local CURSOR_LAYOUT, NO_BLOCK = '<dddddddddds', 0

local function pack_cursor(c)
  return struct.pack(CURSOR_LAYOUT, c.seen_ms, c.minute, c.messages, c.bytes, c.added_bytes,
    c.block, c.block_bytes, c.gained_ms, c.touched_ms, c.oldest_open, c.study)
end

local function unpack_cursor(packed, c)
  c.seen_ms, c.minute, c.messages, c.bytes, c.added_bytes,
    c.block, c.block_bytes, c.gained_ms, c.touched_ms, c.oldest_open, c.study = struct.unpack(CURSOR_LAYOUT, packed)
  return c
end

local function cursor_of(device)
  local packed = call('HGET', CURSORS, device)
  return packed and unpack_cursor(packed, {})
end

local function is_in_window(block, start) return math.abs(start - block) == CONTEXT_S end

local function save_block_bytes(device, cursor)
  if cursor.block ~= NO_BLOCK then call('HSET', WINDOWS .. device, bytes_field[cursor.block], cursor.block_bytes) end
end

local function retire(device, cursor)
  if not cursor then return end
  call('HDEL', CURSORS, device)
  if cursor.seen_ms == 0 then return end -- it has accepted nothing
  save_block_bytes(device, cursor)
  call('HINCRBY', DEVICE .. device, 'bytes', cursor.added_bytes)
  call('HSET', DEVICE .. device, 'minute', cursor.minute, 'messages', cursor.messages, 'seen_ms', cursor.seen_ms)
  call('ZADD', SEEN, cursor.seen_ms, device)
end
