-- Read the documents in a few buckets in one round trip, for a single query.
-- This repeats in Lua what index/addressing.py and index/entries.py define. Positions in strings count from 1.
-- KEYS: pages, documents
-- ARGV: the index keys, five bytes each; the most documents to read; the numbers of those found in the log, four bytes each
-- Returns {state, stored record, ...}, or nil if the shard is gone, a bucket is crowded, there are more documents,
-- or there are more index keys than `unpack` can pass on.
local pages_key, documents_key = KEYS[1], KEYS[2]
local index_keys, logged_numbers = ARGV[1], ARGV[3]

local KEY_BYTES = 5
local ENTRY_BYTES = 8 -- four of a document number, then the four high bytes of an index key
local NUMBER_BYTES = 4
local CROWDED = '\255\255\255\255'
local MIN_PAGES = 256
local PAGE_COUNT_POSITION = 33 -- in the state
local MAX_KEYS = 4000

if #index_keys > MAX_KEYS * KEY_BYTES then
  return nil
end

local state = redis.call('HGET', pages_key, 'state') or redis.call('HGET', pages_key, 'state-2')
if not state then
  return nil
end

-- Linear hashing: a key's low bits pick its page, and one bit fewer do if that page does not exist yet.
local page_count = struct.unpack('<I4', state, PAGE_COUNT_POSITION)
local power_of_two = MIN_PAGES
while power_of_two < page_count do
  power_of_two = power_of_two * 2
end
local page_fields = {}
for key_start = 1, #index_keys, KEY_BYTES do
  local page_number = struct.unpack('<I4', index_keys, key_start) % power_of_two
  if page_number >= page_count then
    page_number = page_number - power_of_two / 2
  end
  page_fields[#page_fields + 1] = struct.pack('<I4', page_number)
end

local numbers = {}
local is_listed = {}
for number_start = 1, #logged_numbers, NUMBER_BYTES do
  local number = string.sub(logged_numbers, number_start, number_start + NUMBER_BYTES - 1)
  is_listed[number] = true
  numbers[#numbers + 1] = number
end

-- A search for the key's bytes is much quicker in Lua than decoding entries, but it can also hit across two fields.
for key_index, page in ipairs(redis.call('HMGET', pages_key, unpack(page_fields))) do
  local key_end = KEY_BYTES * key_index
  local high_bytes = string.sub(index_keys, key_end - 3, key_end)
  local hit = page and string.find(page, high_bytes, 1, true)
  while hit do
    local is_aligned = hit % ENTRY_BYTES == NUMBER_BYTES + 1
    if is_aligned then
      local number = string.sub(page, hit - NUMBER_BYTES, hit - 1)
      if not is_listed[number] then
        local max_documents = tonumber(ARGV[2])
        if number == CROWDED or #numbers == max_documents then
          return nil
        end
        is_listed[number] = true
        numbers[#numbers + 1] = number
      end
    end
    hit = string.find(page, high_bytes, hit + 1, true)
  end
end

if #numbers == 0 then
  return {state}
end
return {state, unpack(redis.call('HMGET', documents_key, unpack(numbers)))}
