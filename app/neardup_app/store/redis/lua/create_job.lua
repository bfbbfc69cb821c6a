-- Records a new job.
-- KEYS: job
-- ARGV: seconds to keep it, then its fields and their values
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], unpack(ARGV, 2))
  redis.call('EXPIRE', KEYS[1], ARGV[1])
end
