// Builds nodes. Strings only ever become text nodes, so no name can be taken for markup.

import { t } from "./texts.js";

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  fill(node, ...children);
  return node;
}

/** @param {Element} node @param {Child[]} children */
export function fill(node, ...children) {
  node.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
}

/**
 * Like fill(), but a child that stays is not taken out meanwhile, which would take its focus.
 * @param {Element} node @param {(Element | false | null | undefined)[]} children
 */
export function arrange(node, ...children) {
  const wanted = children.filter((child) => child instanceof Element);
  for (const child of [...node.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, at) => {
    if (node.children[at] !== child) node.insertBefore(child, node.children[at] ?? null);
  });
}

/** @param {Element} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {string} label @param {(event: MouseEvent) => unknown} onclick */
export function button(label, onclick, className = "") {
  return h("button", { type: "button", className, onclick }, label);
}

/**
 * @param {[string | number, string][]} options values with their labels
 * @param {unknown} value
 * @param {Partial<HTMLSelectElement>} properties
 */
export function select(options, value, properties) {
  const node = h("select", properties);
  for (const [each, label] of options) node.add(new Option(label, String(each)));
  node.value = String(value ?? "");
  return node;
}

/** Has it stand for rows with different values, until one is chosen. @param {HTMLSelectElement} node */
export function showAsMixed(node) {
  node.prepend(h("option", { disabled: true }, t("mixed")));
  node.selectedIndex = 0;
}

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => void} onchange */
export function checkbox(label, checked, onchange) {
  const box = h("input", { type: "checkbox", checked, onchange: () => onchange(box.checked) });
  return h("label", { className: "check" }, box, label);
}

/** Puts a small label above a field. @param {string} label @param {Element} field */
export function captioned(label, field) {
  return h("label", { className: "captioned" }, h("small", {}, label), field);
}

/**
 * It reports a plain number as one, and any other text, such as "2 min", as it was typed.
 * @param {string} label @param {unknown} value @param {(typed: number | string) => void} onchange
 */
export function numberInput(label, value, onchange) {
  const input = h("input", { ariaLabel: label, value: String(value ?? "") });
  input.oninput = () => {
    const typed = input.value.trim();
    onchange(String(Number(typed)) === typed ? Number(typed) : typed);
  };
  return input;
}

/** Returns a dialog that goes when it is closed. @param {string} title @param {Child[]} content @param {Child[]} buttons */
export function modal(title, content, buttons) {
  const element = h(
    "dialog",
    { ariaLabel: title, tabIndex: -1, onclose: () => element.remove() },
    h("h2", {}, title),
    h("div", { className: "content" }, ...content),
    h("footer", {}, ...buttons),
  );
  return element;
}

/** Has the browser save a file. @param {string} name @param {string} type @param {string} text */
export function download(name, type, text) {
  const link = h("a", { href: URL.createObjectURL(new Blob([text], { type })), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @param {string} name a file beside this one */
export function stylesheet(name) {
  return h("link", { rel: "stylesheet", href: new URL(name, import.meta.url).href });
}
