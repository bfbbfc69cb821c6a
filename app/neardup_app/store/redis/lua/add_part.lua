-- Adds a part to a summary that is kept as mergeable parts, in place of any that were merged into it.
-- KEYS: pages (so that a deleted collection gains no key), parts
-- ARGV: the part's name and bytes, then the names of the parts it replaces
-- Gives the number of parts, or 0 if nothing was done.
if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
for at = 3, #ARGV do
  if redis.call('HEXISTS', KEYS[2], ARGV[at]) == 0 then return 0 end
end
for at = 3, #ARGV do redis.call('HDEL', KEYS[2], ARGV[at]) end
redis.call('HSET', KEYS[2], ARGV[1], ARGV[2])
return redis.call('HLEN', KEYS[2])
