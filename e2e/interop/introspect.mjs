// Usage: introspect.mjs <issuer> <client ID> <secret> <a member's bearer...>
// Each process… call throws on a departure from its RFC.
import assert from "node:assert/strict";

import * as oauth from "oauth4webapi";

const [issuerURL, clientID, secret, ...bearers] = process.argv.slice(2);
const http = { [oauth.allowInsecureRequests]: true };
const issuer = new URL(issuerURL);
const as = await oauth.processDiscoveryResponse(issuer, await oauth.discoveryRequest(issuer, { ...http, algorithm: "oauth2" }));
const client = { client_id: clientID };

/**
 * Asks the gateway about a bearer.
 * @param {oauth.ClientAuth} credentials
 * @param {string} bearer
 * @returns {Promise<oauth.IntrospectionResponse>}
 */
async function introspect(credentials, bearer) {
  return oauth.processIntrospectionResponse(as, client, await oauth.introspectionRequest(as, client, credentials, bearer, http));
}

assert.ok(bearers.length > 0);
for (const method of [oauth.ClientSecretBasic, oauth.ClientSecretPost]) {
  for (const bearer of bearers) {
    const { active, sub, username, groups } = await introspect(method(secret), bearer);
    assert.deepEqual([active, sub, username, groups], [true, "1001", "member", ["acme"]]);
  }
  assert.deepEqual(await introspect(method(secret), "unknown"), { active: false });
  await assert.rejects(introspect(method("wrong"), bearers[0]), { status: 401 });
}
