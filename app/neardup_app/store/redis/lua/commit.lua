-- Applies a writer's edits to a shard, all or none, if nobody has written or taken the shard since it began.
-- KEYS: pages, history, then the other keys that the edits touch
-- ARGV: the state and the fence it began with; the new version; then for each edit the command, the place of its
--       key in KEYS, the number of arguments (a few thousand at most), and the arguments
-- Gives 'committed', also when this very commit has landed before, or 'conflict'.
local state, fence = unpack(redis.call('HMGET', KEYS[1], 'state', 'fence'))
if state ~= ARGV[1] or fence ~= ARGV[2] then
  return redis.call('LPOS', KEYS[2], ARGV[3]) and 'committed' or 'conflict'
end

local at, last = 4, #ARGV
while at <= last do
  local count = tonumber(ARGV[at + 2])
  redis.call(ARGV[at], KEYS[tonumber(ARGV[at + 1])], unpack(ARGV, at + 3, at + 2 + count))
  at = at + 3 + count
end
return 'committed'
