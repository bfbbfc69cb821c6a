-- Delete all the decisions of an owner. It is one step, so that none can be stored unlisted in between.
-- KEYS: the collection's decisions, their order, the list of owners
-- ARGV: the owner
redis.call('UNLINK', KEYS[1], KEYS[2])
redis.call('HDEL', KEYS[3], ARGV[1])
