// The two ways between projects: the left navigation and the top bar's switcher.

import { catalog } from "../catalog.js";
import { currentProjectID, link, projectPath } from "../router.js";
import { disclosure } from "../ui/disclosure.js";
import { el } from "../ui/element.js";
import { icon } from "../ui/icons.js";

const recentCount = 8;

/**
 * Draws now, and whenever the page or the projects change.
 * @param {AbortSignal} signal
 * @param {HTMLElement} list
 * @param {() => Node[]} draw
 */
function keepCurrent(signal, list, draw) {
  function redraw() {
    const focused = list.querySelector(":focus")?.getAttribute("href");
    list.replaceChildren(...draw());
    [...list.querySelectorAll("a")].find((a) => a.getAttribute("href") === focused)?.focus();
  }
  catalog.addEventListener("change", redraw, { signal });
  addEventListener("popstate", redraw, { signal });
  redraw();
}

/**
 * @param {string} path
 * @param {import("../ui/icons.js").IconName} picture
 * @param {string} label
 */
function item(path, picture, label) {
  return link(path, { class: "item", "aria-current": path === location.pathname && "page" }, icon(picture), el("span", { class: "clip" }, label));
}

/** @param {import("../api.js").Project} project */
const projectItem = (project) => item(projectPath(project), project.origin === "github" ? "branch" : "folder", project.name);

/**
 * On a narrow screen the navigation is behind a button.
 * @param {AbortSignal} signal
 */
export function navigation(signal) {
  const list = el("div", { class: "items" });
  keepCurrent(signal, list, () => {
    const recent = catalog.projects?.slice(0, recentCount).map(projectItem) ?? [];
    return [item("/", "grid", "Projects"), ...(recent.length ? [el("p", { class: "caption" }, "Recent"), ...recent] : [])];
  });
  const nav = el("nav", { "aria-label": "Main" },
    link("/", { class: "brand" }, el("img", { src: "/assets/logo.svg", alt: "" }), "Agentweaver"),
    list,
    el("div", { class: "endpoint" },
      el("strong", {}, "Use it from an agent"),
      el("p", {}, "Give any MCP client this address, and it works on your projects as you."),
      el("code", {}, `${location.origin}/mcp`)));
  return disclosure("sidebar", el("button", { type: "button", class: "trigger", "aria-label": "Navigation" }, icon("menu")), nav, signal);
}

/** @param {AbortSignal} signal */
export function switcher(signal) {
  const current = el("span", { class: "clip" });
  const trigger = el("button", { type: "button", class: "trigger" }, current, icon("down"));
  const list = el("div", { class: "menu items" });
  keepCurrent(signal, list, () => {
    const id = currentProjectID();
    const name = catalog.projects?.find((project) => project.project_id === id)?.name;
    current.textContent = name ?? (id ? "Select a project" : "All projects");
    trigger.setAttribute("aria-label", `Switch project: ${current.textContent}`);
    return [item("/", "grid", "All projects"), ...(catalog.projects?.map(projectItem) ?? [])];
  });
  return disclosure("switcher", trigger, list, signal);
}
