// The start: find out who is here, then show the shell or the sign-in page.

import * as api from "./api.js";
import { signInPage } from "./pages/signin.js";
import { Failure, sessionEvents } from "./request.js";
import { clearSession, keepSession, sessionLogin, sessionToken, takeReturnPath } from "./session.js";
import { shell } from "./shell/shell.js";
import { el } from "./ui/element.js";
import { failed } from "./ui/states.js";

const root = /** @type {HTMLElement} */ (document.getElementById("app"));
const spinner = [...root.children];
/** Stops the shell's polling when the session ends. */
const signedIn = new AbortController();

/** Reads the gateway's answer, and takes it out of the address bar and the history. */
function takeAnswer() {
  const url = new URL(location.href);
  const [auth, code, reason] = ["auth", "code", "reason"].map((name) => {
    const value = url.searchParams.get(name);
    url.searchParams.delete(name);
    return value;
  });
  if (auth) history.replaceState(null, "", url);
  if (auth === "success" && code) return { code };
  return auth ? { reason: reason || "The sign-in did not finish. Try again." } : {};
}

/** @param {string} [reason] */
function showSignIn(reason) {
  signedIn.abort();
  clearSession();
  root.replaceChildren(signInPage(reason));
}

/** @param {string} code */
async function redeem(code) {
  clearSession();
  const session = await api.exchange(code);
  keepSession(session.session_token, session.login);
  history.replaceState(null, "", location.origin + takeReturnPath());
}

/** @param {string} [code] a one-time code that is yet to be redeemed */
async function start(code) {
  root.replaceChildren(...spinner);
  try {
    if (code) await redeem(code);
    code = undefined;
    const user = sessionToken() ? await api.user() : null;
    if (user?.status === "signed_in" && user.login === sessionLogin()) {
      root.replaceChildren(shell(user, signedIn.signal));
    } else {
      showSignIn();
    }
  } catch (error) {
    const failure = Failure.from(error);
    if (failure.status === 400) {
      showSignIn("This sign-in has expired, or was started in another browser. Sign in again.");
    } else if (failure.status === 403) {
      showSignIn(failure.message);
    } else if (!signedIn.signal.aborted) {
      // An outage says nothing about the session, so it is kept.
      root.replaceChildren(el("main", { class: "cover" }, failed("Agentweaver is unavailable", failure, () => start(code))));
    }
  }
}

sessionEvents.addEventListener("refused", () => showSignIn("Your session has ended. Sign in again to go on."));

// The Back button must not bring up a page from before a sign-out.
addEventListener("pageshow", (event) => event.persisted && location.reload());

const answer = takeAnswer();
if (answer.reason) {
  showSignIn(answer.reason);
} else {
  start(answer.code);
}
