-- Cancel a job, unless it has ended or has passed the point where its effect can be withheld.
-- KEYS: job, result
-- ARGV: the time, in seconds since 1970
local job_key, result_key = KEYS[1], KEYS[2]
local now = ARGV[1]

local status, irrevocable = unpack(redis.call('HMGET', job_key, 'status', 'irrevocable'))
local is_active = status == 'queued' or status == 'running'
if is_active and not irrevocable then
  redis.call('HSET', job_key, 'status', 'cancelled', 'finished_at', now)
  redis.call('UNLINK', result_key)
end
