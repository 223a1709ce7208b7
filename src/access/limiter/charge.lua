-- Counts one query for all nodes. Returns nothing to serve it, else the bar's start and end.
-- KEYS: the client's query times, its bar, and when its bar was last lifted.
-- ARGV: now, a bar's length, the start and end of a bar that the node knows of (or 0 and 0), then
-- each quota's count and window. Times are milliseconds.
local now, length = tonumber(ARGV[1]), tonumber(ARGV[2])
local known_since, known_until = tonumber(ARGV[3]), tonumber(ARGV[4])

local function bar(since, ends)
  if length > 0 then
    redis.call('HSET', KEYS[2], 'since', since, 'until', ends)
    redis.call('PEXPIRE', KEYS[2], ends - now)
  end
  return { since, ends }
end

local stored = redis.call('HMGET', KEYS[2], 'since', 'until')
if stored[2] and tonumber(stored[2]) > now then
  return { tonumber(stored[1]), tonumber(stored[2]) }
end
-- A bar from while Redis was away stands, unless it has been lifted since.
if known_until > now and tonumber(redis.call('GET', KEYS[3]) or 0) < known_since then
  return bar(known_since, known_until)
end

local full_until, most, longest = 0, 0, 0
for at = 5, #ARGV, 2 do
  local count, window = tonumber(ARGV[at]), tonumber(ARGV[at + 1])
  local oldest = redis.call('LINDEX', KEYS[1], count - 1)
  if oldest then
    full_until = math.max(full_until, tonumber(oldest) + window)
  end
  most, longest = math.max(most, count), math.max(longest, window)
end
if full_until > now then
  return bar(now, math.max(full_until, now + length))
end
if most > 0 then
  redis.call('LPUSH', KEYS[1], now)
  redis.call('LTRIM', KEYS[1], 0, most - 1)
  redis.call('PEXPIRE', KEYS[1], longest)
end
return nil
