-- For wrk: POSTs a tool call with each bearer of a file in turn, and counts every
-- reply but 200 as a failure.
local threads, requests, turn = {}, {}, 0
local body = '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"deploy_preview","arguments":{"branch":"main"}}}'
failures = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for bearer in io.lines(args[1]) do
    table.insert(requests, wrk.format("POST", nil, { ["Authorization"] = "Bearer " .. bearer, ["Content-Type"] = "application/json" }, body))
  end
  turn = tonumber(args[2])
end

function request()
  turn = turn + 1
  return requests[turn % #requests + 1]
end

function response(status)
  if status ~= 200 then
    failures = failures + 1
  end
end

function done(summary, latency)
  local e = summary.errors
  local failed = e.connect + e.read + e.write + e.timeout
  for _, thread in ipairs(threads) do
    failed = failed + thread:get("failures")
  end
  io.write(string.format("RESULT %d %d %d %d\n", summary.requests, summary.duration, latency:percentile(99), failed))
end
