-- Not a script by itself: scripts.py puts it before those that write.
-- Redis does not undo the first half of a script when it refuses a command in the second. So all are checked first.
-- Returns an error reply that names each command that cannot be used, or nil. It runs none of them.
local function require_commands(commands)
  local forbidden, unknown = {}, {}
  for _, command in ipairs(commands) do
    local is_known, is_allowed = pcall(redis.acl_check_cmd, unpack(command))
    if not is_known then
      table.insert(unknown, command[1])
    elseif not is_allowed then
      table.insert(forbidden, command[1])
    end
  end
  if #unknown > 0 then
    local names = table.concat(unknown, ', ')
    return redis.error_reply('UNUSABLE it lacks ' .. names .. ', which may have been renamed or disabled')
  end
  if #forbidden > 0 then
    local names, grants = table.concat(forbidden, ', '), string.lower(table.concat(forbidden, ' +'))
    return redis.error_reply('UNUSABLE its ACL forbids ' .. names .. '. Grant +' .. grants)
  end
end
