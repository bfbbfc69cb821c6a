-- Reads the documents in a few buckets in one round trip, for a single query. pages.py has the layout.
-- KEYS: pages, documents
-- ARGV: the keys, five bytes each; the most documents to read
-- Gives {state, record, ...}, or nil if the shard is gone, a bucket is crowded or there are more documents.
local state = redis.call('HGET', KEYS[1], 'state')
if not state then return nil end
local keys, count, span = ARGV[1], struct.unpack('<I4', state, 33), 256
while span < count do span = span * 2 end

local fields = {}
for at = 1, #keys, 5 do
  local page = struct.unpack('<I4', keys, at) % span
  fields[#fields + 1] = struct.pack('<I4', page < count and page or page - span / 2)
end

local numbers, seen = {}, {}
for index, page in ipairs(redis.call('HMGET', KEYS[1], unpack(fields))) do
  local high = string.sub(keys, 5 * index - 3, 5 * index)
  local at = page and string.find(page, high, 1, true)
  while at do
    local number = at % 8 == 5 and string.sub(page, at - 4, at - 1)
    if number and not seen[number] then
      if number == '\255\255\255\255' or #numbers == tonumber(ARGV[2]) then return nil end
      seen[number], numbers[#numbers + 1] = true, number
    end
    at = string.find(page, high, at + 1, true)
  end
end
if #numbers == 0 then return {state} end
return {state, unpack(redis.call('HMGET', KEYS[2], unpack(numbers)))}
