-- Reads the keys of some documents for a prefilter that is catching up.
-- KEYS: pages, history, documents
-- ARGV: the version the filter last saw; the first document number and how many; where keys start and end in a record
-- Gives {state, keys}, or nil if the shard does not descend from that version, as after a failover that lost writes.
if not redis.call('LPOS', KEYS[2], ARGV[1]) then return nil end

local fields, keys = {}, {}
for offset = 0, ARGV[3] - 1 do fields[offset + 1] = struct.pack('<I4', ARGV[2] + offset) end
if #fields > 0 then
  for _, record in ipairs(redis.call('HMGET', KEYS[3], unpack(fields))) do
    if record then keys[#keys + 1] = string.sub(record, ARGV[4] + 1, ARGV[5]) end
  end
end
return {redis.call('HGET', KEYS[1], 'state'), table.concat(keys)}
