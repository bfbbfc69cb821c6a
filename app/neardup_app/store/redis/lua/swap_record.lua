-- Replace a collection record if it is still what the caller read. An empty string stands for no record.
-- KEYS: collections
-- ARGV: the collection's name, the record expected, the new record
-- Returns the record as it stands afterwards.
local collections_key = KEYS[1]
local name, expected_record, new_record = ARGV[1], ARGV[2], ARGV[3]

local stored_record = redis.call('HGET', collections_key, name) or ''
if stored_record ~= expected_record then
  return stored_record
end

if new_record == '' then
  redis.call('HDEL', collections_key, name)
else
  redis.call('HSET', collections_key, name, new_record)
end
return new_record
