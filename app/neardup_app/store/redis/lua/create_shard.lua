-- Makes an empty shard.
-- KEYS: pages, history
-- ARGV: the first state and its version
if redis.call('HSETNX', KEYS[1], 'state', ARGV[1]) == 1 then
  redis.call('HSET', KEYS[1], 'fence', '')
  redis.call('LPUSH', KEYS[2], ARGV[2])
end
