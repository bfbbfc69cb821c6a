-- Create an empty shard. If the script is sent again, it leaves the shard as it is.
-- KEYS: pages, history
-- ARGV: the first state, and its version
local pages_key, history_key = KEYS[1], KEYS[2]
local state, version = ARGV[1], ARGV[2]

if redis.call('EXISTS', pages_key) == 0 then
  redis.call('HSET', pages_key, 'state', state, 'fence', '')
  redis.call('LPUSH', history_key, version)
end
