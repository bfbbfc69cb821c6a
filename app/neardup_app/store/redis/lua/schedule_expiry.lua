-- Change the time at which a collection is next swept. It is a script so that it can run when Redis is full.
-- KEYS: the schedule
-- ARGV: the collection's name; 'advance', 'move' or 'remove'; for the first two, the time in milliseconds
local schedule_key = KEYS[1]
local name, action, due_ms = ARGV[1], ARGV[2], ARGV[3]

if action == 'advance' then
  redis.call('ZADD', schedule_key, 'LT', due_ms, name)
elseif action == 'move' then
  redis.call('ZADD', schedule_key, due_ms, name)
else
  redis.call('ZREM', schedule_key, name)
end
