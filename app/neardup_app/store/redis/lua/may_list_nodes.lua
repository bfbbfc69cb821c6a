-- Tell whether the user may send CLUSTER NODES, without leaving a refusal in the ACL log.
-- KEYS: a Redis key on the primary in question
-- Returns 1, or nil.
return redis.acl_check_cmd('CLUSTER', 'NODES')
