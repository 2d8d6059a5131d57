import { catalog } from "../catalog.js";
import { createFromGitHub, reopenHash } from "../dialogs/github.js";
import { createBlank } from "../dialogs/project.js";
import { Failure } from "../request.js";
import { link, projectPath } from "../router.js";
import { button, el, time } from "../ui/element.js";
import { icon } from "../ui/icons.js";
import { empty, failed, loading } from "../ui/states.js";

/** @param {import("../api.js").Project} project */
function card(project) {
  return el("li", {}, link(projectPath(project), { class: "card project" },
    el("span", { class: "tile" }, icon(project.origin === "github" ? "branch" : "folder")),
    el("h2", { class: "clip" }, project.name),
    el("p", { class: "clip quiet" }, project.source_repository || "Blank project"),
    el("p", { class: "foot" }, "Created ", time(project.created_at))));
}

/** @param {AbortSignal} signal ends when the page is left */
export function galleryPage(signal) {
  document.title = "Projects · Agentweaver";
  const content = el("div", { class: "content" });

  async function load() {
    content.replaceChildren(loading("Loading projects…"));
    try {
      const projects = await catalog.refresh();
      content.replaceChildren(projects.length
        ? el("ul", { class: "gallery", "aria-label": "Projects" }, ...projects.map(card))
        : empty("grid", "No projects yet. Create one to get started."));
    } catch (error) {
      content.replaceChildren(failed("Your projects could not be loaded", Failure.from(error), load));
    }
  }
  load();

  if (location.hash === reopenHash) {
    history.replaceState(null, "", "/");
    createFromGitHub(signal);
  }
  return el("div", {},
    el("div", { class: "heading" },
      el("div", {}, el("h1", {}, "Projects"), el("p", { class: "quiet" }, "Start from nothing, or from a repository.")),
      el("div", { class: "actions" },
        button("Create blank project", () => createBlank(signal), { icon: "plus" }),
        button("Create from GitHub", () => createFromGitHub(signal), { look: "primary", icon: "branch" }))),
    content);
}
