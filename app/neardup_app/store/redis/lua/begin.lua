-- Starts a write to a shard.
-- KEYS: pages
-- ARGV: the writer's token; milliseconds to hold the shard for, or 0 to go ahead without holding it
-- Gives {'ready', state, fence}, {'busy'} while another writer holds the shard, or {'gone'}.
local pages, token, hold = KEYS[1], ARGV[1], tonumber(ARGV[2])
local state, fence, lease = unpack(redis.call('HMGET', pages, 'state', 'fence', 'lease'))
if not state then return {'gone'} end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
if lease and tonumber(lease) > now and fence ~= token then return {'busy'} end

if hold > 0 then
  -- The new fence fails the commit of whoever began earlier, so safety never rests on the clock.
  fence = token
  redis.call('HSET', pages, 'fence', fence, 'lease', string.format('%d', now + hold))
end
return {'ready', state, fence}
