// Usage: sdk-client.mjs <v1|v2> <protocol version> <mcp url> <calls at once>
// Signs in, calls a tool, outlives its access token and calls the tool again.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

import { signIn } from "./sign-in.mjs";

const [major, protocol, url, calls] = process.argv.slice(2);
const { Client, StreamableHTTPClientTransport, UnauthorizedError } =
  major === "v2"
    ? await import("@modelcontextprotocol/client")
    : {
        ...(await import("@modelcontextprotocol/sdk/client/index.js")),
        ...(await import("@modelcontextprotocol/sdk/client/streamableHttp.js")),
        ...(await import("@modelcontextprotocol/sdk/client/auth.js")),
      };

const { authProvider, authorizationResponse } = await signIn();

const options = protocol >= "2026" ? { versionNegotiation: { mode: "auto" } } : {};
const newClient = () => new Client({ name: "interop", version: "1" }, options);
const newTransport = () => new StreamableHTTPClientTransport(new URL(url), { authProvider });

const challenged = newTransport();
await assert.rejects(newClient().connect(challenged), UnauthorizedError);
const response = await authorizationResponse();
// Given the whole response, v2 checks its iss too.
await challenged.finishAuth(major === "v2" ? response : response.get("code"));

const client = newClient();
const transport = newTransport();
await client.connect(transport);
assert.equal(transport.protocolVersion, protocol);

const whoami = async () => (await client.callTool({ name: "whoami", arguments: {} })).structuredContent;
const first = await whoami();
assert.equal(first.login, "member");
await sleep(Math.max(0, (first.expires + 1) * 1000 - Date.now()));
for (const later of await Promise.all(Array.from({ length: Number(calls) }, whoami))) {
  assert.ok(later.expires > first.expires, "the access token was not replaced");
  assert.equal(later.grant, first.grant);
}

await transport.terminateSession();
await client.close();
