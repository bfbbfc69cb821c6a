-- Store a decision as the latest, in place of any with its id.
-- KEYS: the collection's decisions, their order, the list of owners
-- ARGV: the owner, its collection's name, the id, the decision, how many documents it names, the limit on their total
-- Returns 1, or 0 if the limit leaves no room.
local decisions_key, order_key, owners_key = KEYS[1], KEYS[2], KEYS[3]
local owner, name, id, decision = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local documents, most_documents = tonumber(ARGV[5]), tonumber(ARGV[6])

local stored = redis.call('HGET', decisions_key, id)
if stored == decision then
  return 1 -- a decision holds its time, so this is the same command again, which must not overtake later ones
end
if not stored then
  if tonumber(redis.call('HGET', decisions_key, 'documents') or 0) + documents > most_documents then
    return 0
  end
  redis.call('HINCRBY', decisions_key, 'documents', documents)
end
redis.call('HSET', owners_key, owner, name)
redis.call('HSET', decisions_key, id, decision)
redis.call('ZADD', order_key, redis.call('HINCRBY', decisions_key, 'sequence', 1), id)
return 1
