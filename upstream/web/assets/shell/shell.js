// The frame around every page of a signed-in user.

import { catalog } from "../catalog.js";
import { galleryPage } from "../pages/gallery.js";
import { projectPage } from "../pages/project.js";
import { currentProjectID } from "../router.js";
import { button, el } from "../ui/element.js";
import { account } from "./account.js";
import { apiStatus } from "./health.js";
import { navigation, switcher } from "./navigation.js";

/**
 * @param {import("../api.js").User} user
 * @param {AbortSignal} signal ends with the session
 */
export function shell(user, signal) {
  const main = el("main", { class: "page", tabindex: "-1" });
  let visit = new AbortController();

  function show() {
    visit.abort();
    visit = new AbortController();
    const id = currentProjectID();
    if (id) catalog.refreshQuietly();
    main.replaceChildren(id ? projectPage(id, visit.signal) : galleryPage(visit.signal));
  }

  signal.addEventListener("abort", () => visit.abort());
  addEventListener("popstate", () => {
    show();
    // As after a real page load, the keyboard starts from the new page's top.
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, { signal });
  show();

  return el("div", { class: "shell" },
    el("div", { class: "skip" }, button("Skip to content", () => main.focus())),
    el("header", { class: "topbar" },
      navigation(signal),
      el("span", { class: "badge accent" }, "Alpha"),
      switcher(signal),
      apiStatus(signal),
      account(user, signal)),
    main);
}
