-- Starts a job afresh. An earlier attempt that still runs somewhere can no longer write.
-- KEYS: job, result
-- Gives the number of this attempt, or nil if the job has ended or is unknown.
local status = redis.call('HGET', KEYS[1], 'status')
if status ~= 'queued' and status ~= 'running' then return nil end
redis.call('UNLINK', KEYS[2])
redis.call('HSET', KEYS[1], 'status', 'running', 'done', 0)
redis.call('HDEL', KEYS[1], 'irrevocable')
return redis.call('HINCRBY', KEYS[1], 'attempt', 1)
