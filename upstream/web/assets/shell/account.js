import * as api from "../api.js";
import { Failure } from "../request.js";
import { clearSession } from "../session.js";
import { disclosure } from "../ui/disclosure.js";
import { button, el } from "../ui/element.js";
import { icon } from "../ui/icons.js";

/**
 * The initial shows until the picture has loaded, and stays if it cannot.
 * @param {api.User} user
 */
function avatar(user) {
  const picture = user.avatar_url ? el("img", { src: user.avatar_url, alt: "" }) : null;
  picture?.addEventListener("error", () => picture.remove());
  return el("span", { class: "avatar", "aria-hidden": "true" }, user.login.charAt(0).toUpperCase(), picture);
}

/**
 * Returns the account trigger, which opens to "Sign out".
 * @param {api.User} user
 * @param {AbortSignal} signal
 */
export function account(user, signal) {
  const problem = el("p", { class: "problem", role: "alert" });

  async function signOut() {
    problem.textContent = "";
    try {
      await api.signOut();
    } catch (error) {
      const failure = Failure.from(error);
      // Forgetting a token that the server still takes would only look like a sign-out.
      if (failure.status !== 401) {
        problem.textContent = `You are still signed in. ${failure.message}`;
        return;
      }
    }
    clearSession();
    location.assign("/");
  }

  const trigger = el("button", { type: "button", class: "trigger", "aria-label": `Account: ${user.login}` },
    avatar(user), el("span", { class: "clip label" }, user.login), icon("down"));
  const menu = el("div", { class: "menu" },
    el("p", { class: "who" }, "Signed in with GitHub as ", el("strong", {}, user.login)),
    button("Sign out", signOut, { look: "item", icon: "leave" }),
    problem);
  return disclosure("account", trigger, menu, signal);
}
