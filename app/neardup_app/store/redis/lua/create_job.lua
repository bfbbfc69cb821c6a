-- Store a new job, queue it and list it, in one step. If the script is sent again, it leaves the job as it is.
-- KEYS: job, the queue's order, the list of jobs
-- ARGV: the job's id, when it was created, its entry in the list, seconds to keep it, then its fields and values
local job_key, order_key, list_key = KEYS[1], KEYS[2], KEYS[3]
local job_id, created_at, entry, keep_seconds = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local FIRST_FIELD = 5

if redis.call('EXISTS', job_key) == 0 then
  -- Redis does not undo a script that fails halfway. An id or an entry that has no job is cleared away.
  redis.call('ZADD', order_key, created_at, job_id)
  redis.call('ZADD', list_key, 0, entry)
  redis.call('HSET', job_key, unpack(ARGV, FIRST_FIELD))
  redis.call('EXPIRE', job_key, keep_seconds)
end
