import { el } from "./element.js";

/**
 * Makes a button open the panel that follows it. The panel closes on Escape, when
 * one of its links is followed, and when a click or the focus goes elsewhere.
 * @param {string} className
 * @param {HTMLButtonElement} trigger
 * @param {HTMLElement} panel
 * @param {AbortSignal} signal
 */
export function disclosure(className, trigger, panel, signal) {
  const both = el("div", { class: `disclosure ${className}` }, trigger, panel);
  const isOpen = () => trigger.getAttribute("aria-expanded") === "true";
  /** @param {boolean} open */
  const show = (open) => trigger.setAttribute("aria-expanded", String(open));
  show(false);

  trigger.addEventListener("click", () => show(!isOpen()));
  panel.addEventListener("click", ({ target }) => {
    if (target instanceof Element && target.closest("a")) show(false);
  });
  for (const type of ["pointerdown", "focusin"]) {
    document.addEventListener(type, (event) => event.composedPath().includes(both) || show(false), { signal });
  }
  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !isOpen()) return;
    show(false);
    trigger.focus();
  }, { signal });
  return both;
}
