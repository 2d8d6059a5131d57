import { signIn } from "../session.js";
import { button, el } from "../ui/element.js";

/** @param {string} [reason] why the last sign-in or session ended */
export function signInPage(reason) {
  document.title = "Sign in · Agentweaver";
  return el("main", { class: "cover" },
    el("div", { class: "card signin" },
      el("img", { src: "/assets/logo.svg", alt: "", width: "64", height: "64" }),
      el("h1", {}, "Agentweaver"),
      el("p", { class: "quiet" }, "Build workflows from specialized agents"),
      button("Sign in with GitHub", () => signIn(location.pathname)),
      reason && el("p", { class: "problem", role: "alert" }, reason)));
}
