// A modal form: its fields, its wait for the server, and where a refusal is shown.

import { Failure } from "../request.js";
import { button, el } from "../ui/element.js";

/**
 * Returns a labelled text field. Its name is the one that the API blames in a 400.
 * @param {string} label
 * @param {string} name
 * @param {import("../ui/element.js").Attributes} [attributes]
 */
export function textField(label, name, attributes = {}) {
  const id = `field-${name}`;
  const input = el("input", { id, name, type: "text", required: true, autocomplete: "off", "aria-describedby": `${id}-problem`, ...attributes });
  const problem = el("p", { id: `${id}-problem`, class: "problem", role: "alert" });
  /** @param {string} message empty when nothing is wrong */
  function blame(message) {
    problem.textContent = message;
    input.setAttribute("aria-invalid", String(message !== ""));
  }
  input.addEventListener("input", () => blame(""));
  return { input, blame, element: el("div", { class: "field" }, el("label", { for: id }, label), input, problem) };
}

/**
 * @typedef {object} Form
 * @property {string} title
 * @property {Node} [intro] stands above the fields
 * @property {ReturnType<typeof textField>[]} [fields]
 * @property {string} action the label of the button that submits
 * @property {"primary" | "danger"} [look] of that button
 * @property {boolean} [wide]
 * @property {() => Promise<void>} submit the dialog closes when it resolves
 */

/**
 * @param {Form} form
 * @param {AbortSignal} signal closes the dialog
 */
export function openForm({ title, intro, fields = [], action, look = "primary", wide, submit }, signal) {
  const dialog = el("dialog", { class: wide ? "wide" : undefined, "aria-labelledby": "dialog-title" });
  const problem = el("p", { class: "problem", role: "alert" });
  const send = el("button", { type: "submit", class: `button ${look}` }, action);
  // The API judges the input, so that each rule has one home and one wording.
  const form = el("form", { novalidate: true },
    el("h2", { id: "dialog-title" }, title),
    el("div", { class: "body" }, intro, ...fields.map((field) => field.element)),
    problem,
    el("div", { class: "actions" }, button("Cancel", () => dialog.close()), send));

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // Not `disabled`, which would drop the keyboard's focus.
    if (send.hasAttribute("aria-disabled")) return;
    send.setAttribute("aria-disabled", "true");
    send.prepend(el("span", { class: "spinner small" }));
    problem.textContent = "";
    for (const field of fields) field.blame("");
    try {
      await submit();
      dialog.close();
    } catch (error) {
      const failure = Failure.from(error);
      const field = fields.find(({ input }) => input.name === failure.field);
      field?.blame(failure.message);
      field?.input.focus();
      if (!field) problem.textContent = failure.message;
    }
    send.removeAttribute("aria-disabled");
    send.replaceChildren(action);
  });

  dialog.addEventListener("close", () => dialog.remove());
  signal.addEventListener("abort", () => dialog.close());
  document.body.appendChild(dialog).append(form);
  dialog.showModal();
}
