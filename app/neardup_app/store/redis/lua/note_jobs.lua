-- Enter stored jobs in the list of jobs. Unlike a plain ZADD, this also works when Redis is full.
-- KEYS: the list of jobs
-- ARGV: an entry for each job
local list_key = KEYS[1]

for _, entry in ipairs(ARGV) do
  redis.call('ZADD', list_key, 0, entry)
end
