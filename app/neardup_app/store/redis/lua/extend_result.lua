-- Adds a piece to a running job's result, once however often it is sent.
-- KEYS: job, result
-- ARGV: the attempt, seconds to keep the result, the number of pieces before this one, the piece
-- Gives 1, or nil if the job was cancelled, another attempt has it, or earlier pieces were lost.
local status, attempt = unpack(redis.call('HMGET', KEYS[1], 'status', 'attempt'))
local pieces, expected = redis.call('LLEN', KEYS[2]), tonumber(ARGV[3])
if status ~= 'running' or attempt ~= ARGV[1] or pieces < expected then return nil end
if pieces == expected then redis.call('RPUSH', KEYS[2], ARGV[4]) end
redis.call('EXPIRE', KEYS[2], ARGV[2])
return 1
