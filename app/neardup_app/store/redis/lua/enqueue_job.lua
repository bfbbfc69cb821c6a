-- Queue a job that is already stored. Unlike a plain ZADD, this also works when Redis is full.
-- KEYS: the queue's order
-- ARGV: the job's id, when it was created
-- Returns 1, or 0 if the job was in the queue already.
local order_key = KEYS[1]
local job_id, created_at = ARGV[1], ARGV[2]

return redis.call('ZADD', order_key, 'NX', created_at, job_id)
