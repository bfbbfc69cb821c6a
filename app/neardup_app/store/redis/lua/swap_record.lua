-- Replaces a collection's record if it is still what the caller read. An empty string stands for no record.
-- KEYS: collections
-- ARGV: name, the record expected, the new record
-- Gives the record as it stands afterwards.
local record = redis.call('HGET', KEYS[1], ARGV[1]) or ''
if record ~= ARGV[2] then return record end
if ARGV[3] == '' then redis.call('HDEL', KEYS[1], ARGV[1]) else redis.call('HSET', KEYS[1], ARGV[1], ARGV[3]) end
return ARGV[3]
