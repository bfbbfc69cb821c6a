-- Cancels a job, unless it has ended or has passed the point where its effect can be withheld.
-- KEYS: job, result
-- ARGV: the time
local status, irrevocable = unpack(redis.call('HMGET', KEYS[1], 'status', 'irrevocable'))
if (status == 'queued' or status == 'running') and not irrevocable then
  redis.call('HSET', KEYS[1], 'status', 'cancelled', 'finished_at', ARGV[1])
  redis.call('UNLINK', KEYS[2])
end
