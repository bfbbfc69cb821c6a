-- Add a part to a summary that is kept as mergeable parts, in place of any that were merged into it.
-- KEYS: pages, parts
-- ARGV: the part's name, its bytes, then the names of the parts that it replaces
-- Returns the number of parts, or 0 if nothing was done.
local pages_key, parts_key = KEYS[1], KEYS[2]
local name, part = ARGV[1], ARGV[2]
local FIRST_REPLACED = 3

-- A deleted collection must gain no Redis key.
if redis.call('EXISTS', pages_key) == 0 then
  return 0
end

-- A part that is missing has been merged by another worker, and must not be counted twice.
for position = FIRST_REPLACED, #ARGV do
  if redis.call('HEXISTS', parts_key, ARGV[position]) == 0 then
    return 0
  end
end

for position = FIRST_REPLACED, #ARGV do
  redis.call('HDEL', parts_key, ARGV[position])
end
redis.call('HSET', parts_key, name, part)
return redis.call('HLEN', parts_key)
