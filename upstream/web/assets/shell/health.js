import * as api from "../api.js";
import { el } from "../ui/element.js";

const intervalMs = 15_000;

/**
 * Returns a dot that follows the API's health for as long as the tab is in view.
 * @param {AbortSignal} signal
 */
export function apiStatus(signal) {
  const label = el("span", { class: "label" }, "Checking API");
  const status = el("span", { class: "health", role: "status" }, el("span", { class: "dot" }), label);
  let checks = 0;

  async function check() {
    if (document.hidden) return;
    const mine = ++checks;
    const state = (await api.health().catch(() => null))?.status === "ok" ? "online" : "offline";
    // Only a change is written, since a screen reader announces every write.
    if (mine !== checks || state === status.dataset.state) return;
    status.dataset.state = state;
    status.title = label.textContent = `API ${state}`;
  }

  const timer = setInterval(check, intervalMs);
  signal.addEventListener("abort", () => clearInterval(timer));
  for (const type of ["online", "offline", "visibilitychange"]) addEventListener(type, check, { signal });
  check();
  return status;
}
