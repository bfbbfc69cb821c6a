-- Read the decisions that were stored after some point, the oldest first.
-- KEYS: the collection's decisions, their order
-- ARGV: the sequence number to start after, the most decisions, the bytes after which no more are added
-- Returns the sequence number to go on from, or 0 if none is left, and then the id and the JSON of each decision.
local decisions_key, order_key = KEYS[1], KEYS[2]
local after, most_decisions, most_bytes = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])

local ids = redis.call('ZRANGEBYSCORE', order_key, '(' .. after, '+inf', 'LIMIT', 0, most_decisions + 1)
local reply, bytes = {0}, 0
for index, id in ipairs(ids) do
  if index > most_decisions or bytes > most_bytes then
    reply[1] = tonumber(redis.call('ZSCORE', order_key, ids[index - 1]))
    break
  end
  local decision = redis.call('HGET', decisions_key, id)
  bytes = bytes + #decision
  table.insert(reply, id)
  table.insert(reply, decision)
end
return reply
