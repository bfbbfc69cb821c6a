-- Append a piece to a running job's result, once however often it is sent.
-- KEYS: job, result
-- ARGV: the attempt's number, seconds to keep the result, the number of pieces before this one, the piece
-- Returns 1, or nil if the job was cancelled, another attempt has it, or earlier pieces were lost.
local job_key, result_key = KEYS[1], KEYS[2]
local attempt, keep_seconds, pieces_before, piece = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]

local status, current_attempt = unpack(redis.call('HMGET', job_key, 'status', 'attempt'))
if status ~= 'running' or current_attempt ~= attempt then
  return nil
end

local stored_pieces = redis.call('LLEN', result_key)
if stored_pieces < pieces_before then
  return nil
end
if stored_pieces == pieces_before then
  redis.call('RPUSH', result_key, piece)
end
redis.call('EXPIRE', result_key, keep_seconds)
return 1
