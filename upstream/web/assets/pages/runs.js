// A project's runs, followed until the last one has ended.

import * as api from "../api.js";
import { Failure } from "../request.js";
import { el, time } from "../ui/element.js";
import { icon } from "../ui/icons.js";
import { empty, failed, loading } from "../ui/states.js";

const pollMs = 1000;
const retryMs = 5000;

/** @param {api.Run["status"]} status */
function statusBadge(status) {
  switch (status) {
    case "running": return el("span", { class: "badge accent" }, el("span", { class: "spinner small" }), "Running");
    case "succeeded": return el("span", { class: "badge good" }, icon("check"), "Succeeded");
    default: return el("span", { class: "badge bad" }, icon("alert"), "Failed");
  }
}

/** @param {api.Imported} result */
function imported({ description, default_branch, files }) {
  const foldersFirst = files.toSorted((a, b) => Number(b.type === "dir") - Number(a.type === "dir"));
  const entries = foldersFirst.map((file) => el("li", { class: file.type },
    icon(file.type === "dir" ? "folder" : "file"),
    el("span", {}, file.name, file.type === "dir" && "/")));
  return [
    el("dl", { class: "facts" },
      el("div", {}, el("dt", {}, "Description"), el("dd", {}, description || "None")),
      el("div", {}, el("dt", {}, "Default branch"), el("dd", {}, el("code", {}, default_branch)))),
    entries.length
      ? el("ul", { class: "files", "aria-label": "Top-level files" }, ...entries)
      : el("p", { class: "quiet" }, "The repository has no files yet."),
  ];
}

/** @param {api.Run} run */
function runCard(run) {
  return el("article", { class: "card run" },
    el("header", {},
      el("div", {},
        el("h3", {}, "Import from GitHub"),
        el("p", { class: "quiet" }, "Started ", time(run.started_at, { dateStyle: "medium", timeStyle: "short" }))),
      statusBadge(run.status)),
    run.status === "running" && el("p", { class: "quiet" }, "Reading the repository. The run goes on if you leave this page."),
    run.error && el("p", { class: "problem" }, run.error),
    ...(run.result ? imported(run.result) : []));
}

/**
 * @param {string} projectID
 * @param {AbortSignal} signal stops the following
 */
export function runList(projectID, signal) {
  const list = el("div", { class: "content runs", "aria-live": "polite" }, loading("Loading runs…"));
  let shown = "";
  let timer = 0;

  /**
   * Draws only a change, so that a poll disturbs no selection, focus or screen reader.
   * @param {unknown} state
   * @param {Node[]} nodes
   */
  function show(state, nodes) {
    if (JSON.stringify(state) === shown) return;
    shown = JSON.stringify(state);
    list.replaceChildren(...nodes);
  }

  /** @param {number} delay */
  function schedule(delay) {
    clearTimeout(timer);
    timer = setTimeout(() => signal.aborted || load(), delay);
  }

  async function load() {
    try {
      const runs = await api.runs(projectID);
      show(runs, runs.length ? runs.map(runCard) : [empty("branch", "No runs yet. A project made from GitHub starts with an import.")]);
      if (runs.some((run) => run.status === "running")) schedule(pollMs);
    } catch (error) {
      const failure = Failure.from(error);
      show(failure.message, [failed("The runs could not be loaded", failure, load)]);
      if (failure.status === 0 || failure.status >= 500) schedule(retryMs);
    }
  }
  load();
  return list;
}
