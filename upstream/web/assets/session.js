// The session lives in sessionStorage, so it ends with its tab.

const tokenKey = "agentweaver.sessionToken";
const loginKey = "agentweaver.sessionLogin";
const returnKey = "agentweaver.returnTo";

export const sessionToken = () => sessionStorage.getItem(tokenKey);
export const sessionLogin = () => sessionStorage.getItem(loginKey);

/**
 * @param {string} token
 * @param {string} login
 */
export function keepSession(token, login) {
  sessionStorage.setItem(tokenKey, token);
  sessionStorage.setItem(loginKey, login);
}

export function clearSession() {
  sessionStorage.removeItem(tokenKey);
  sessionStorage.removeItem(loginKey);
}

/**
 * Leaves for GitHub. The gateway always comes back to "/", so the way on from
 * there is noted here.
 * @param {string} returnTo a path of the app
 */
export function signIn(returnTo) {
  sessionStorage.setItem(returnKey, returnTo);
  location.assign("/auth/github/authorize");
}

/** Returns, once, the path from which the sign-in began. */
export function takeReturnPath() {
  const path = sessionStorage.getItem(returnKey);
  sessionStorage.removeItem(returnKey);
  return path ?? "/";
}
