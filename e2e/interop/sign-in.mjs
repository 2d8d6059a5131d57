import assert from "node:assert/strict";

import { loopbackRedirect } from "./browser.mjs";

/**
 * Makes what the TypeScript SDK needs for one sign-in. A second one fails.
 * @returns {Promise<{authProvider: object, authorizationResponse: () => Promise<URLSearchParams>}>}
 */
export async function signIn() {
  const redirect = await loopbackRedirect();
  const saved = {};
  let authorization;
  const authProvider = {
    redirectUrl: redirect.uri,
    clientMetadata: {
      client_name: "TypeScript SDK",
      redirect_uris: [redirect.uri],
      grant_types: ["authorization_code", "refresh_token"],
      token_endpoint_auth_method: "none",
    },
    clientInformation: () => saved.client,
    saveClientInformation: (client) => void (saved.client = client),
    tokens: () => saved.tokens,
    saveTokens: (tokens) => void (saved.tokens = tokens),
    codeVerifier: () => saved.verifier,
    saveCodeVerifier: (verifier) => void (saved.verifier = verifier),
    discoveryState: () => saved.discovery,
    saveDiscoveryState: (discovery) => void (saved.discovery = discovery),
    redirectToAuthorization(request) {
      assert.ok(!authorization, "the client asked for a second sign-in");
      authorization = redirect.authorize(request);
    },
  };
  return { authProvider, authorizationResponse: () => authorization };
}
