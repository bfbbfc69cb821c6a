-- Adds digests to the HyperLogLog of texts offered.
-- KEYS: pages (so that a deleted collection gains no key), offered
-- ARGV: the digests, a few thousand at most
if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('PFADD', KEYS[2], unpack(ARGV)) end
