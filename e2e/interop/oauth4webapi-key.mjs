// Usage: oauth4webapi-key.mjs <issuer> <client ID> <URL that publishes a posted key set>
// A client with private_key_jwt: a code, a new key, a replay, revocation and the device grant.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

import * as oauth from "oauth4webapi";

import { loopbackRedirect } from "./browser.mjs";

const [issuer, clientID, publisher] = process.argv.slice(2);
const http = { [oauth.allowInsecureRequests]: true };
const client = { client_id: clientID };
const discovery = await oauth.discoveryRequest(new URL(issuer), { ...http, algorithm: "oauth2" });
const as = await oauth.processDiscoveryResponse(new URL(issuer), discovery);
assert.ok(as.token_endpoint_auth_methods_supported.includes("private_key_jwt"));

/**
 * Replaces the client's published key.
 * @param {string} algorithm
 * @returns {Promise<oauth.PrivateKey>}
 */
async function publishKey(algorithm) {
  assert.ok(as.token_endpoint_auth_signing_alg_values_supported.includes(algorithm));
  const { publicKey, privateKey } = await oauth.generateKeyPair(algorithm);
  const jwk = { ...(await crypto.subtle.exportKey("jwk", publicKey)), kid: algorithm };
  await fetch(publisher, { method: "POST", body: JSON.stringify({ keys: [jwk] }) });
  return { key: privateKey, kid: algorithm };
}

/**
 * @param {oauth.TokenEndpointResponse} tokens
 * @param {oauth.ClientAuth} credentials
 */
async function refresh(tokens, credentials) {
  const response = await oauth.refreshTokenGrantRequest(as, client, credentials, tokens.refresh_token, http);
  return oauth.processRefreshTokenResponse(as, client, response);
}

const oldKey = oauth.PrivateKeyJwt(await publishKey("RS256"));
const redirect = await loopbackRedirect();
const verifier = oauth.generateRandomCodeVerifier();
const request = new URL(as.authorization_endpoint);
request.search = new URLSearchParams({
  response_type: "code",
  client_id: clientID,
  redirect_uri: redirect.uri,
  code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
  code_challenge_method: "S256",
});
const callback = oauth.validateAuthResponse(as, client, await redirect.authorize(request));
const redeemed = await oauth.authorizationCodeGrantRequest(as, client, oldKey, callback, redirect.uri, verifier, http);
let tokens = await oauth.processAuthorizationCodeResponse(as, client, redeemed);

const key = await publishKey("ES256");
const newKey = oauth.PrivateKeyJwt(key);
const sameID = oauth.PrivateKeyJwt(key, { [oauth.modifyAssertion]: (_, payload) => (payload.jti = "once") });
tokens = await refresh(tokens, sameID);
for (const refused of [sameID, sameID, oldKey, oauth.None()]) {
  await assert.rejects(refresh(tokens, refused), { status: 401 });
}
await oauth.processRevocationResponse(await oauth.revocationRequest(as, client, newKey, tokens.refresh_token, http));
await assert.rejects(refresh(tokens, newKey), { error: "invalid_grant" });

const started = await oauth.deviceAuthorizationRequest(as, client, newKey, {}, http);
const device = await oauth.processDeviceAuthorizationResponse(as, client, started);
const poll = async () =>
  oauth.processDeviceCodeResponse(as, client, await oauth.deviceCodeGrantRequest(as, client, newKey, device.device_code, http));
await assert.rejects(poll(), { error: "authorization_pending" });
console.log(device.verification_uri_complete);
for (tokens = undefined; !tokens; ) {
  await sleep(device.interval * 1000);
  tokens = await poll().catch((error) => assert.equal(error.error, "authorization_pending"));
}
const { access_token } = await refresh(tokens, newKey);
const reply = await oauth.protectedResourceRequest(access_token, "GET", new URL("/mcp", issuer), undefined, undefined, http);
assert.equal(reply.status, 200);
