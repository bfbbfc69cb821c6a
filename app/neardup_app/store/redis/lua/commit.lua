-- Apply a writer's edits to a shard, all or none, if nobody has written or locked the shard since the writer began.
-- KEYS: pages, history, then the other Redis keys that the edits touch
-- ARGV: the state and the fencing token that the writer began with; the new version; then for each edit its command,
--       the position of its Redis key in KEYS, the number of its arguments (a few thousand at most), and the arguments
-- Returns 'committed', also when this very commit has landed before, or 'conflict'.
local pages_key, history_key = KEYS[1], KEYS[2]
local expected_state, expected_token, new_version = ARGV[1], ARGV[2], ARGV[3]
local FIRST_EDIT = 4

local state_1, state_2, fencing_token = unpack(redis.call('HMGET', pages_key, 'state', 'state-2', 'fence'))
if (state_1 or state_2) ~= expected_state or fencing_token ~= expected_token then
  local has_landed_before = redis.call('LPOS', history_key, new_version)
  if has_landed_before then
    return 'committed'
  end
  return 'conflict'
end

local position, last_position = FIRST_EDIT, #ARGV
while position <= last_position do
  local command = ARGV[position]
  local redis_key = KEYS[tonumber(ARGV[position + 1])]
  local argument_count = tonumber(ARGV[position + 2])
  local first_argument = position + 3
  local next_edit = first_argument + argument_count
  redis.call(command, redis_key, unpack(ARGV, first_argument, next_edit - 1))
  position = next_edit
end
return 'committed'
