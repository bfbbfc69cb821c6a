-- Store a new job. If the script is sent again, it leaves the job as it is.
-- KEYS: job
-- ARGV: seconds to keep the job, then its fields and their values
local job_key = KEYS[1]
local keep_seconds = ARGV[1]
local FIRST_FIELD = 2

if redis.call('EXISTS', job_key) == 0 then
  redis.call('HSET', job_key, unpack(ARGV, FIRST_FIELD))
  redis.call('EXPIRE', job_key, keep_seconds)
end
