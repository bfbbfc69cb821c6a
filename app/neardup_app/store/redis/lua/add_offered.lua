-- Add digests to the HyperLogLog of the texts that were offered.
-- KEYS: pages, offered
-- ARGV: the digests, a few thousand at most
local pages_key, offered_key = KEYS[1], KEYS[2]

-- A deleted collection must gain no Redis key.
if redis.call('EXISTS', pages_key) == 1 then
  redis.call('PFADD', offered_key, unpack(ARGV))
end
