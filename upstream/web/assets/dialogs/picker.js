// Lists the user's GitHub accounts and the repositories of one, with a filter.

import * as api from "../api.js";
import { Failure } from "../request.js";
import { button, el } from "../ui/element.js";
import { empty, failed, loading } from "../ui/states.js";

/**
 * Rows are radio buttons, so that a long list is one stop for the Tab key.
 * @param {api.Repository} repository
 */
function row(repository) {
  return el("label", { class: "repository" },
    el("input", { type: "radio", name: "repository", value: repository.full_name }),
    el("span", { class: "clip" }, el("strong", {}, repository.name), el("small", { class: "clip" }, repository.description)),
    repository.private && el("span", { class: "badge" }, "Private"));
}

/** @param {{choose: (fullName: string) => void, connect: () => void}} on */
export function repositoryPicker(on) {
  const account = el("select", { id: "picker-account" });
  const filter = el("input", { id: "picker-filter", type: "search", autocomplete: "off", placeholder: "Search", autofocus: true });
  const controls = el("div", { class: "controls" },
    el("div", { class: "field" }, el("label", { for: account.id }, "Account"), account),
    el("div", { class: "field" }, el("label", { for: filter.id }, "Filter repositories"), filter));
  const list = el("div", { class: "list" });
  const count = el("p", { class: "count", role: "status" });

  /** @type {api.Repository[] | undefined} undefined while there is no listing */
  let repositories;
  let chosen = "";
  let listings = 0;

  /** @param {string} fullName */
  function mark(fullName) {
    chosen = fullName.toLowerCase();
    for (const radio of list.querySelectorAll("input")) radio.checked = radio.value.toLowerCase() === chosen;
  }

  function draw() {
    if (!repositories) return;
    const wanted = filter.value.trim().toLowerCase();
    const found = repositories.filter((r) => `${wanted.includes("/") ? r.full_name : r.name} ${r.description ?? ""}`.toLowerCase().includes(wanted));
    const total = `${repositories.length} ${repositories.length === 1 ? "repository" : "repositories"}`;
    count.textContent = wanted ? `${found.length} of ${total}` : total;
    list.replaceChildren(found.length
      ? el("div", { role: "radiogroup", "aria-label": "Repositories" }, ...found.map(row))
      : empty("branch", repositories.length ? "No repository matches this filter." : "This account has no repositories that you can see."));
    list.scrollTop = 0;
    mark(chosen);
  }

  /** @param {Failure} failure */
  function showFailure(failure) {
    controls.hidden = failure.needsGitHub || !account.length;
    list.replaceChildren(failure.needsGitHub
      ? empty("branch", "Connect your GitHub account to list repositories, or type owner/repo manually.", button("Connect GitHub", on.connect))
      : failed("Repositories could not be listed", failure, load));
  }

  async function load() {
    const listing = ++listings;
    repositories = undefined;
    controls.hidden = false;
    count.textContent = "";
    list.replaceChildren(loading("Loading repositories…"));
    try {
      if (!account.length) {
        account.disabled = true;
        account.append(...(await api.accounts()).map(({ login }) => new Option(login, login)));
        account.disabled = false;
      }
      const answer = await api.repositories(account.value);
      // The user may have picked another account meanwhile.
      if (listing !== listings) return;
      repositories = answer;
      draw();
    } catch (error) {
      if (listing === listings) showFailure(Failure.from(error));
    }
  }

  account.addEventListener("change", load);
  filter.addEventListener("input", draw);
  filter.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // It would submit the form, with nothing chosen.
    list.querySelector("input")?.focus();
  });
  list.addEventListener("change", ({ target }) => target instanceof HTMLInputElement && on.choose(target.value));
  load();
  return { mark, element: el("div", { class: "picker" }, controls, list, count) };
}
