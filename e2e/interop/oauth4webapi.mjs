// Usage: oauth4webapi.mjs <token endpoint auth method> <mcp url>
// Each process… and validate… call throws on a departure from its RFC.
import assert from "node:assert/strict";

import * as oauth from "oauth4webapi";

import { loopbackRedirect } from "./browser.mjs";

const [method, resource] = process.argv.slice(2);
const http = { [oauth.allowInsecureRequests]: true };
const forResource = { ...http, additionalParameters: { resource } };

const url = new URL(resource);
const metadata = await oauth.processResourceDiscoveryResponse(url, await oauth.resourceDiscoveryRequest(url, http));
const issuer = new URL(metadata.authorization_servers[0]);
const discover = async (algorithm) =>
  oauth.processDiscoveryResponse(issuer, await oauth.discoveryRequest(issuer, { ...http, algorithm }));
const as = await discover("oauth2");
assert.equal((await discover("oidc")).token_endpoint, as.token_endpoint);

const redirect = await loopbackRedirect();
const registration = {
  client_name: "oauth4webapi",
  redirect_uris: [redirect.uri],
  grant_types: ["authorization_code", "refresh_token"],
  token_endpoint_auth_method: method,
};
const client = await oauth.processDynamicClientRegistrationResponse(
  await oauth.dynamicClientRegistrationRequest(as, registration, http),
);
assert.equal(client.token_endpoint_auth_method, method);
const credentials = {
  none: oauth.None,
  client_secret_basic: oauth.ClientSecretBasic,
  client_secret_post: oauth.ClientSecretPost,
}[method](client.client_secret);

const verifier = oauth.generateRandomCodeVerifier();
const state = oauth.generateRandomState();
const request = new URL(as.authorization_endpoint);
request.search = new URLSearchParams({
  response_type: "code",
  client_id: client.client_id,
  redirect_uri: redirect.uri,
  scope: metadata.scopes_supported.join(" "),
  code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
  code_challenge_method: "S256",
  resource,
  state,
});
const response = oauth.validateAuthResponse(as, client, await redirect.authorize(request), state);
const first = await oauth.processAuthorizationCodeResponse(
  as,
  client,
  await oauth.authorizationCodeGrantRequest(as, client, credentials, response, redirect.uri, verifier, forResource),
);

const refresh = async (tokens) =>
  oauth.processRefreshTokenResponse(
    as,
    client,
    await oauth.refreshTokenGrantRequest(as, client, credentials, tokens.refresh_token, forResource),
  );
const call = (tokens) => oauth.protectedResourceRequest(tokens.access_token, "GET", url, undefined, undefined, http);
const validate = (tokens, audience) =>
  oauth.validateJwtAccessToken(
    as,
    new Request(url, { headers: { authorization: `Bearer ${tokens.access_token}` } }),
    audience,
    http,
  );

const second = await refresh(first);
assert.notEqual(second.refresh_token, first.refresh_token);
for (const tokens of [first, second]) {
  const claims = await validate(tokens, resource);
  assert.deepEqual([claims.gh_login, claims.client_id, claims.scope], ["member", client.client_id, "mcp:invoke"]);
  await assert.rejects(validate(tokens, as.issuer), { code: oauth.JWT_CLAIM_COMPARISON });
  assert.equal((await call(tokens)).status, 200);
}

await oauth.processRevocationResponse(await oauth.revocationRequest(as, client, credentials, second.refresh_token, http));
await assert.rejects(refresh(second), { error: "invalid_grant" });
await assert.rejects(call(second), (error) => {
  const [{ scheme, parameters }] = error.cause;
  assert.deepEqual([error.status, scheme, parameters.error], [401, "bearer", "invalid_token"]);
  return true;
});
