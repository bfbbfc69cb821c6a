-- End a worker's lease on a job, unless another worker has the job by now. The job keeps its place in the queue.
-- KEYS: the queue's leases
-- ARGV: the worker, the job's id
local leases_key = KEYS[1]
local worker, job_id = ARGV[1], ARGV[2]

local lease = redis.call('HGET', leases_key, job_id)
if lease and string.match(lease, '^%S+') == worker then
  redis.call('HDEL', leases_key, job_id)
end
