// What a part of the page shows when it has no content: loading, empty, failed.

import { button, el } from "./element.js";
import { icon } from "./icons.js";

/** @param {string} label */
export function loading(label) {
  return el("div", { class: "state", role: "status" }, el("span", { class: "spinner" }), el("p", {}, label));
}

/**
 * @param {import("./icons.js").IconName} picture
 * @param {string} text
 * @param {Node[]} actions
 */
export function empty(picture, text, ...actions) {
  return el("div", { class: "state" }, el("span", { class: "tile" }, icon(picture)), el("p", {}, text), ...actions);
}

/**
 * @param {string} title
 * @param {Error} failure
 * @param {() => unknown} retry
 */
export function failed(title, failure, retry) {
  return el("div", { class: "state", role: "alert" },
    el("span", { class: "tile bad" }, icon("alert")),
    el("div", {}, el("h2", {}, title), el("p", {}, failure.message)),
    button("Try again", retry));
}
