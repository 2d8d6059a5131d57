// Moves between the app's pages without loading the document again.

import { el } from "./ui/element.js";

/** @param {{project_id: string}} project */
export const projectPath = (project) => `/projects/${encodeURIComponent(project.project_id)}`;

/** Returns the ID in the address, or undefined in the gallery. */
export function currentProjectID() {
  const id = location.pathname.match(/^\/projects\/([^/]+)$/)?.[1];
  return id && decodeURIComponent(id);
}

/**
 * @param {string} path
 * @param {{replace?: boolean}} [options] replace forgets the page that is left
 */
export function navigate(path, { replace = path === location.pathname } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", path);
  dispatchEvent(new PopStateEvent("popstate"));
}

/**
 * @param {string} href
 * @param {import("./ui/element.js").Attributes} attributes
 * @param {import("./ui/element.js").Child[]} children
 */
export function link(href, attributes, ...children) {
  const anchor = el("a", { href, ...attributes }, ...children);
  anchor.addEventListener("click", (event) => {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(href);
  });
  return anchor;
}
