-- Start a new attempt at a job. An earlier attempt that still runs somewhere can no longer write.
-- KEYS: job, result
-- Returns the number of this attempt, or nil if the job has ended or is unknown.
local job_key, result_key = KEYS[1], KEYS[2]

local status = redis.call('HGET', job_key, 'status')
if status ~= 'queued' and status ~= 'running' then
  return nil
end

redis.call('UNLINK', result_key)
redis.call('HSET', job_key, 'status', 'running', 'done', 0)
redis.call('HDEL', job_key, 'irrevocable')
return redis.call('HINCRBY', job_key, 'attempt', 1)
