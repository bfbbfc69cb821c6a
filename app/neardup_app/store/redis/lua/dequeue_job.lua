-- Remove a job from the queue, with any lease on it.
-- KEYS: the queue's order, its leases
-- ARGV: the job's id
local order_key, leases_key = KEYS[1], KEYS[2]
local job_id = ARGV[1]

redis.call('ZREM', order_key, job_id)
redis.call('HDEL', leases_key, job_id)
