-- Sets fields of a running job and renews its expiry.
-- KEYS: job, result
-- ARGV: the attempt, seconds to keep the job, then fields and their values
-- Gives 1, or nil if the job was cancelled or another attempt has it.
local status, attempt = unpack(redis.call('HMGET', KEYS[1], 'status', 'attempt'))
if status ~= 'running' or attempt ~= ARGV[1] then return nil end
redis.call('HSET', KEYS[1], unpack(ARGV, 3))
if redis.call('HGET', KEYS[1], 'status') == 'failed' then redis.call('UNLINK', KEYS[2]) end
redis.call('EXPIRE', KEYS[1], ARGV[2])
redis.call('EXPIRE', KEYS[2], ARGV[2])
return 1
