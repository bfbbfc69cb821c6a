-- Give a worker a lease on the first of some queued jobs that no other worker has a current lease on.
-- A lease is stored as its holder, a space, and its end in milliseconds by Redis's clock.
-- KEYS: the queue's order, its leases
-- ARGV: the worker, the lease's length in milliseconds, then the jobs' ids
-- Returns the id of the job, or nil if there is none.
local order_key, leases_key = KEYS[1], KEYS[2]
local worker, lease_ms = ARGV[1], tonumber(ARGV[2])
local FIRST_JOB = 3

local time = redis.call('TIME')
local now_ms = time[1] * 1000 + math.floor(time[2] / 1000)

local function is_held_by_another(job_id)
  local lease = redis.call('HGET', leases_key, job_id)
  if not lease then
    return false
  end
  local holder, end_ms = string.match(lease, '^(%S+) (%d+)$')
  return holder ~= worker and tonumber(end_ms) > now_ms
end

for position = FIRST_JOB, #ARGV do
  local job_id = ARGV[position]
  if not is_held_by_another(job_id) and redis.call('ZSCORE', order_key, job_id) then
    redis.call('HSET', leases_key, job_id, string.format('%s %.0f', worker, now_ms + lease_ms))
    return job_id
  end
end
return nil
