-- For wrk: calls the tool echo in one session, with a new ID each time, and counts
-- every reply without the echo as a failure.
-- Arguments: the first ID, and then the headers as names and values.
dofile("load.lua") -- For setup and done.
local headers, id = {}, 0

function init(args)
  id = tonumber(args[1])
  for i = 2, #args, 2 do
    headers[args[i]] = args[i + 1]
  end
end

function request()
  id = id + 1
  return wrk.format("POST", nil, headers, '{"jsonrpc":"2.0","id":' .. id .. ',"method":"tools/call","params":{"name":"echo","arguments":{"message":"hello"}}}')
end

function response(status, _, body)
  if status ~= 200 or not body:find("Echo: hello", 1, true) then
    failures = failures + 1
  end
end
