-- Set fields of a running job, and renew its expiry.
-- KEYS: job, result
-- ARGV: the attempt's number, seconds to keep the job, then fields and their values
-- Returns 1, or nil if the job was cancelled or another attempt has it.
local job_key, result_key = KEYS[1], KEYS[2]
local attempt, keep_seconds = ARGV[1], ARGV[2]
local FIRST_FIELD = 3

local status, current_attempt = unpack(redis.call('HMGET', job_key, 'status', 'attempt'))
if status ~= 'running' or current_attempt ~= attempt then
  return nil
end

redis.call('HSET', job_key, unpack(ARGV, FIRST_FIELD))
if redis.call('HGET', job_key, 'status') == 'failed' then
  redis.call('UNLINK', result_key)
end
redis.call('EXPIRE', job_key, keep_seconds)
redis.call('EXPIRE', result_key, keep_seconds)
return 1
