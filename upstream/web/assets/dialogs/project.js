// The small dialogs: create a blank project, rename one, delete one.

import * as api from "../api.js";
import { catalog } from "../catalog.js";
import { Failure } from "../request.js";
import { navigate, projectPath } from "../router.js";
import { el } from "../ui/element.js";
import { openForm, textField } from "./form.js";

/**
 * Creates a project and goes to it, unless the user has moved on meanwhile.
 * @param {api.Draft} draft
 * @param {AbortSignal} signal
 */
export async function createAndOpen(draft, signal) {
  const project = await api.createProject(draft);
  if (!signal.aborted) navigate(projectPath(project));
}

/** @param {AbortSignal} signal */
export function createBlank(signal) {
  const name = textField("Project name", "name");
  openForm({
    title: "Create blank project",
    fields: [name],
    action: "Create project",
    submit: () => createAndOpen({ name: name.input.value, origin: "blank" }, signal),
  }, signal);
}

/**
 * @param {api.Project} project
 * @param {(renamed: api.Project) => void} done
 * @param {AbortSignal} signal
 */
export function rename(project, done, signal) {
  const name = textField("Project name", "name", { value: project.name });
  openForm({
    title: "Rename project",
    fields: [name],
    action: "Save",
    async submit() {
      const renamed = await api.renameProject(project.project_id, name.input.value);
      if (!signal.aborted) done(renamed);
      catalog.refreshQuietly();
    },
  }, signal);
  name.input.select();
}

/**
 * @param {api.Project} project
 * @param {AbortSignal} signal
 */
export function confirmDelete(project, signal) {
  openForm({
    title: "Delete this project?",
    intro: el("p", {}, el("strong", {}, project.name), " and its runs will be gone for good.",
      project.origin === "github" && " Nothing changes on GitHub."),
    action: "Delete project",
    look: "danger",
    async submit() {
      try {
        await api.deleteProject(project.project_id);
      } catch (error) {
        // A project that is gone already is what was asked for.
        if (Failure.from(error).status !== 404) throw error;
      }
      if (!signal.aborted) navigate("/", { replace: true });
    },
  }, signal);
}
