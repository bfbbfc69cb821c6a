-- Lets go of a shard without writing to it.
-- KEYS: pages
-- ARGV: the writer's token
if redis.call('HGET', KEYS[1], 'fence') == ARGV[1] then redis.call('HDEL', KEYS[1], 'lease') end
