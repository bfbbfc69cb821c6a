-- Makes a write for WAIT to wait for, even when Redis is full.
-- KEYS: a short-lived key on the primary in question
return redis.call('SET', KEYS[1], '', 'PX', 1000)
