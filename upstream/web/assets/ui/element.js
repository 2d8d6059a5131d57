// Builds DOM. A string always becomes text, so nothing that a user wrote can be markup.

import { icon } from "./icons.js";

/**
 * @typedef {Node | string | false | null | undefined} Child
 * @typedef {Record<string, string | boolean | undefined>} Attributes
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes] false and undefined leave one out
 * @param {Child[]} children those that are empty are left out
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children) {
    if (child) element.append(child);
  }
  return element;
}

/**
 * @param {string} label
 * @param {() => unknown} press
 * @param {{look?: "primary" | "danger" | "item", icon?: import("./icons.js").IconName}} [options]
 */
export function button(label, press, options = {}) {
  const look = options.look === "item" ? "item" : `button ${options.look ?? ""}`;
  const element = el("button", { type: "button", class: look }, options.icon && icon(options.icon), label);
  element.addEventListener("click", () => press());
  return element;
}

/**
 * @param {string} instant in RFC 3339
 * @param {Intl.DateTimeFormatOptions} [format]
 */
export function time(instant, format = { dateStyle: "medium" }) {
  const date = new Date(instant);
  return el("time", { datetime: instant, title: date.toLocaleString() }, date.toLocaleString(undefined, format));
}
