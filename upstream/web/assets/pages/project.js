import * as api from "../api.js";
import { confirmDelete, rename } from "../dialogs/project.js";
import { Failure } from "../request.js";
import { link } from "../router.js";
import { button, el, time } from "../ui/element.js";
import { icon } from "../ui/icons.js";
import { empty, failed, loading } from "../ui/states.js";
import { runList } from "./runs.js";

/**
 * @param {string} term
 * @param {import("../ui/element.js").Child} value
 */
const fact = (term, value) => el("div", {}, el("dt", {}, term), el("dd", {}, value));

/**
 * @param {api.Project} project
 * @param {AbortSignal} signal
 */
function details(project, signal) {
  const title = el("h1");
  /** @param {api.Project} latest */
  function show(latest) {
    project = latest;
    title.textContent = project.name;
    document.title = `${project.name} · Agentweaver`;
  }
  show(project);

  return [
    el("div", { class: "heading" },
      title,
      el("div", { class: "actions" },
        button("Rename", () => rename(project, show, signal), { icon: "pencil" }),
        button("Delete", () => confirmDelete(project, signal), { icon: "trash" }))),
    el("dl", { class: "card facts" },
      fact("Source", project.source_repository || "Blank project"),
      fact("Owner", project.owner),
      fact("Created", time(project.created_at))),
    el("h2", { class: "section" }, "Runs"),
    runList(project.project_id, signal),
  ];
}

/**
 * @param {string} id
 * @param {AbortSignal} signal ends when the page is left
 */
export function projectPage(id, signal) {
  document.title = "Project · Agentweaver";
  const content = el("div", { class: "content" });

  async function load() {
    content.replaceChildren(loading("Loading the project…"));
    try {
      const project = await api.project(id);
      if (!signal.aborted) content.replaceChildren(...details(project, signal));
    } catch (error) {
      const failure = Failure.from(error);
      content.replaceChildren(failure.status === 404
        ? empty("folder", "This project does not exist, or belongs to someone else.", link("/", { class: "button" }, "See your projects"))
        : failed("The project could not be loaded", failure, load));
    }
  }
  load();
  return el("div", {}, link("/", { class: "back" }, icon("back"), "Projects"), content);
}
