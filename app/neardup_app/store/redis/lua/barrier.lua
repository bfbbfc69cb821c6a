-- Make a write for WAIT to wait for. It is a script so that it can run when Redis is full.
-- KEYS: a short-lived Redis key on the primary in question
local LIFETIME_MS = 1000

return redis.call('SET', KEYS[1], '', 'PX', LIFETIME_MS)
