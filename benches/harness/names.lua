-- wrk's script: RDAP look-ups of names drawn at random from the file that is its argument.
local requests = {}

function init(arguments)
  math.randomseed(os.time())
  for name in io.lines(arguments[1]) do
    local headers = { Accept = "application/rdap+json" }
    requests[#requests + 1] = wrk.format("GET", "/rdap/domain/" .. name, headers)
  end
end

function request()
  return requests[math.random(#requests)]
end
