import { signIn } from "../session.js";
import { openForm, textField } from "./form.js";
import { repositoryPicker } from "./picker.js";
import { createAndOpen } from "./project.js";

/** Makes the gallery open this dialog again, after a trip to GitHub. */
export const reopenHash = "#create-from-github";

/**
 * Finds the repository's name in owner/repo or a URL. It is only a suggestion for
 * the project's name: the API reads the source itself.
 * @param {string} source
 */
function suggestName(source) {
  const path = source.trim().replace(/^([a-z+]+:\/\/[^/]+\/|git@[^:]+:|[^/]+\.[^/]+\/)/i, "");
  return path.split(/[/?#]/)[1]?.replace(/\.git$/, "") ?? "";
}

/** @param {AbortSignal} signal */
export function createFromGitHub(signal) {
  const source = textField("Source repository", "source_repository", {
    placeholder: "owner/repo or a GitHub URL", autocapitalize: "none", spellcheck: "false",
  });
  const name = textField("Project name", "name");
  const picker = repositoryPicker({
    choose(fullName) {
      source.input.value = fullName;
      source.input.dispatchEvent(new Event("input"));
    },
    connect: () => signIn(`/${reopenHash}`),
  });

  let suggested = "";
  source.input.addEventListener("input", () => {
    picker.mark(source.input.value.trim());
    // A name that the user has typed is theirs.
    if (name.input.value !== suggested && name.input.value !== "") return;
    name.input.value = suggested = suggestName(source.input.value);
    name.blame("");
  });

  openForm({
    title: "Create project from GitHub",
    wide: true,
    intro: picker.element,
    fields: [source, name],
    action: "Create project",
    submit: () => createAndOpen({
      // With a source that suggests no name, the source is what the API should blame.
      name: name.input.value || suggestName(source.input.value) || "Untitled",
      origin: "github",
      source_repository: source.input.value.trim(),
    }, signal),
  }, signal);
}
