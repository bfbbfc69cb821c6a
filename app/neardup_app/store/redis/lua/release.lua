-- Unlock a shard without writing to it, unless another writer has taken the lock since.
-- KEYS: pages
-- ARGV: the writer's fencing token
local pages_key = KEYS[1]
local fencing_token = ARGV[1]

if redis.call('HGET', pages_key, 'fence') == fencing_token then
  redis.call('HDEL', pages_key, 'lease')
end
