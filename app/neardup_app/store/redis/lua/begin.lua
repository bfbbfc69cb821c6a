-- Begin a transaction on a shard, and lock the shard if asked to.
-- KEYS: pages
-- ARGV: the writer's token; milliseconds to lock the shard for, or 0 to go ahead without a lock
-- Returns {'ready', state, fencing token}, {'busy'} while another writer has the lock, or {'gone'}.
local pages_key = KEYS[1]
local writer_token, lock_ms = ARGV[1], tonumber(ARGV[2])

local state_1, state_2, fencing_token, locked_until_ms =
  unpack(redis.call('HMGET', pages_key, 'state', 'state-2', 'fence', 'lease'))
local state = state_1 or state_2
if not state then
  return {'gone'}
end

local seconds, microseconds = unpack(redis.call('TIME'))
local now_ms = seconds * 1000 + math.floor(microseconds / 1000)
local is_locked = locked_until_ms and tonumber(locked_until_ms) > now_ms
-- The lock is the writer's own if this script was sent again after its reply was lost.
if is_locked and fencing_token ~= writer_token then
  return {'busy'}
end

if lock_ms > 0 then
  -- The new fencing token fails the commit of whoever began earlier, so safety never rests on the clock.
  fencing_token = writer_token
  redis.call('HSET', pages_key, 'fence', fencing_token, 'lease', string.format('%d', now_ms + lock_ms))
end
return {'ready', state, fencing_token}
