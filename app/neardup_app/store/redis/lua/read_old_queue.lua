-- Read the first messages of release 1's job queue, but for those that a worker of release 1 is running.
-- Redis refuses a script that declares a forbidden key. So the stream is an argument, and the ACL is asked first.
-- KEYS: any key in the stream's slot
-- ARGV: the stream, its consumer group, the most messages to read, the milliseconds after which a worker counts as dead
-- Returns a pair for each message: its id and its field `args`. There are none if the ACL forbids the stream.
local stream, group, count, dead_after_ms = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])

local is_allowed = redis.acl_check_cmd('XRANGE', stream, '-', '+')
  and redis.acl_check_cmd('XPENDING', stream, group)
  and redis.acl_check_cmd('XDEL', stream, '0-1')
if not is_allowed then
  return {}
end

local function is_being_run(message_id)
  -- This fails if no worker ever made the group. An error has no first item either.
  local delivery = redis.pcall('XPENDING', stream, group, message_id, message_id, 1)[1]
  if not delivery then
    return false
  end
  local _, _, idle_ms = unpack(delivery)
  return idle_ms < dead_after_ms
end

local function value_of(fields, name)
  for position = 1, #fields, 2 do
    if fields[position] == name then
      return fields[position + 1]
    end
  end
  return ''
end

local messages = {}
for _, message in ipairs(redis.call('XRANGE', stream, '-', '+', 'COUNT', count)) do
  local message_id, fields = unpack(message)
  if not is_being_run(message_id) then
    table.insert(messages, { message_id, value_of(fields, 'args') })
  end
end
return messages
