-- Store a new job and queue it, in one step. If the script is sent again, it leaves the job as it is.
-- KEYS: job, the queue's order
-- ARGV: the job's id, when it was created, seconds to keep it, then its fields and their values
local job_key, order_key = KEYS[1], KEYS[2]
local job_id, created_at, keep_seconds = ARGV[1], ARGV[2], ARGV[3]
local FIRST_FIELD = 4

if redis.call('EXISTS', job_key) == 0 then
  -- Redis does not undo a script that fails halfway. A worker clears away an id that has no job.
  redis.call('ZADD', order_key, created_at, job_id)
  redis.call('HSET', job_key, unpack(ARGV, FIRST_FIELD))
  redis.call('EXPIRE', job_key, keep_seconds)
end
