-- Delete a decision, if it is there.
-- KEYS: the collection's decisions, their order
-- ARGV: the id, how many documents it names
local decisions_key, order_key = KEYS[1], KEYS[2]
local id, documents = ARGV[1], tonumber(ARGV[2])

if redis.call('HDEL', decisions_key, id) == 1 then
  redis.call('HINCRBY', decisions_key, 'documents', -documents)
  redis.call('ZREM', order_key, id)
end
