// Usage: everything-client.mjs <streamableHttp|sse> <mcp url>
// Signs in to server-everything, and uses each way in which messages can flow.
import assert from "node:assert/strict";

import { Client, SSEClientTransport, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";

import { signIn } from "./sign-in.mjs";

const [kind, url] = process.argv.slice(2);
const { authProvider, authorizationResponse } = await signIn();
const Transport = kind === "sse" ? SSEClientTransport : StreamableHTTPClientTransport;
const newTransport = () => new Transport(new URL(url), { authProvider });
const info = { name: "interop", version: "1" };

const challenged = newTransport();
await assert.rejects(new Client(info).connect(challenged), UnauthorizedError);
await challenged.finishAuth(await authorizationResponse());

// The server has only sessions, so a client that first tries without must fall back.
const client = new Client(info, {
  capabilities: { sampling: {}, elicitation: { form: {} }, roots: {} },
  versionNegotiation: { mode: kind === "sse" ? "legacy" : "auto" },
});
client.setRequestHandler("sampling/createMessage", ({ params }) => ({
  role: "assistant",
  model: "capitals",
  content: { type: "text", text: params.messages[0].content.text.toUpperCase() },
}));
client.setRequestHandler("elicitation/create", () => ({ action: "accept", content: { name: "Zoë" } }));
client.setRequestHandler("roots/list", () => ({ roots: [{ uri: "file:///project" }] }));
const transport = newTransport();
await client.connect(transport);

/**
 * Calls a tool that must succeed, and returns its text.
 * @param {string} name
 * @param {object} [args]
 * @param {object} [meta]
 */
async function call(name, args = {}, meta = {}) {
  const result = await client.callTool({ name, arguments: args, _meta: meta });
  const text = result.content.map((part) => part.text).join("\n");
  assert.ok(!result.isError, text);
  return text;
}

/**
 * Resolves to the parameters of the next such notification.
 * @param {string} method
 */
const next = (method) => new Promise((resolve) => client.setNotificationHandler(method, ({ params }) => resolve(params)));

const message = "é\n".repeat(10_000);
assert.equal(await call("echo", { message }), `Echo: ${message}`);
const prompt = await client.getPrompt({ name: "args-prompt", arguments: { city: "Oslo" } });
assert.match(prompt.messages[0].content.text, /Oslo/);

// The server asks the client. Each answer must find the call that waits for it.
const prompts = ["first", "second", "third"];
const samples = await Promise.all(prompts.map((text) => call("trigger-sampling-request", { prompt: text })));
prompts.forEach((text, i) => assert.match(samples[i], new RegExp(text.toUpperCase())));
assert.match(await call("trigger-elicitation-request"), /Name: Zoë/);

// The SDK's onprogress can miss a step that arrives together with the result.
const steps = [];
client.setNotificationHandler("notifications/progress", ({ params }) => void steps.push(`${params.progressToken} ${params.progress}`));
assert.match(await call("trigger-long-running-operation", { duration: 0.3, steps: 3 }, { progressToken: "step" }), /completed/);
assert.deepEqual(steps, ["step 1", "step 2", "step 3"]);

// These belong to no call, so they take the stream that the client keeps open.
const { resources } = await client.listResources();
const { uri } = resources[0];
const updated = next("notifications/resources/updated");
await client.subscribeResource({ uri });
await call("toggle-subscriber-updates");
assert.equal((await updated).uri, uri);
assert.match(await call("get-roots-list"), /file:\/\/\/project/);

// Progress comes while its call is still running, and the session outlives a cancellation.
const cancel = new AbortController();
const begun = next("notifications/progress");
const endless = client.callTool(
  { name: "trigger-long-running-operation", arguments: { duration: 1000, steps: 10_000 }, _meta: { progressToken: "endless" } },
  { signal: cancel.signal },
);
assert.equal((await begun).progressToken, "endless");
cancel.abort("no longer needed");
await assert.rejects(endless, /no longer needed/);
assert.match(await call("get-sum", { a: 2, b: 3 }), /is 5/);

await transport.terminateSession?.();
await client.close();
