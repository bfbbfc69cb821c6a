-- Read the digests and band keys of a run of documents, for a prefilter that is catching up.
-- KEYS: pages, history, documents
-- ARGV: the version that the prefilter last saw; the first document number, and how many to read;
--       the offsets at which the index keys start and end in a stored record
-- Returns {state, packed index keys}, or nil if the shard does not descend from that version, as after a failover
-- that lost writes.
local pages_key, history_key, documents_key = KEYS[1], KEYS[2], KEYS[3]
local known_version = ARGV[1]
local first_number, count = tonumber(ARGV[2]), tonumber(ARGV[3])
local keys_start, keys_end = tonumber(ARGV[4]), tonumber(ARGV[5])
local FIELDS_AT_ONCE = 4000 -- `unpack` fails at 8,000

if not redis.call('LPOS', history_key, known_version) then
  return nil
end

local document_fields = {}
for offset = 0, count - 1 do
  document_fields[offset + 1] = struct.pack('<I4', first_number + offset)
end

local packed_keys = {}
for first = 1, count, FIELDS_AT_ONCE do
  local last = math.min(first + FIELDS_AT_ONCE - 1, count)
  for _, record in ipairs(redis.call('HMGET', documents_key, unpack(document_fields, first, last))) do
    if record then
      packed_keys[#packed_keys + 1] = string.sub(record, keys_start + 1, keys_end)
    end
  end
end
local state_1, state_2 = unpack(redis.call('HMGET', pages_key, 'state', 'state-2'))
return {state_1 or state_2, table.concat(packed_keys)}
