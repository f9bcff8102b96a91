// A setting that is a list, with a card for each item.

/** @import { Child } from "./dom.js" */
/** @import { Editing } from "./fields.js" */
import { arrange, button, h } from "./dom.js";
import { t } from "./texts.js";

/**
 * An item that is not complete yet is only on the page.
 *
 * @template {object} Item
 * @param {Editing} editing
 * @param {object} list
 * @param {() => Item} list.blank
 * @param {(item: Item) => unknown} list.completed it as the cell holds it, or false until it is complete
 * @param {(item: Item, report: () => void) => Child[]} list.draw its heading, and then the rest
 * @param {{add: string, remove: string, up?: string, down?: string}} list.labels of its buttons
 * @param {boolean} [list.startsWithOne]
 */
export function listInput({ field, value, isMixed, onchange }, list) {
  const { blank, completed, draw, labels, startsWithOne } = list;
  /** @type {{item: Item, element: HTMLElement, up?: HTMLElement, down?: HTMLElement}[]} */
  const cards = [];
  const note = isMixed && h("small", {}, t("mixed"));
  const element = h("div", { className: "items" });

  const report = () => {
    const items = cards.map(({ item }) => completed(item)).filter(Boolean);
    // Rows that differ keep what they have until there is something in its place.
    if (note && note.isConnected && !items.length) return;
    if (note) note.remove();
    onchange(structuredClone(items));
  };
  const layOut = () => {
    cards.forEach((card, at) => {
      card.element.ariaLabel = `${field.label} ${at + 1}`;
      card.up?.toggleAttribute("hidden", at === 0);
      card.down?.toggleAttribute("hidden", at === cards.length - 1);
    });
    add.hidden = cards.length >= (field.most ?? Infinity);
    arrange(element, element.querySelector(":scope > small"), ...cards.map((c) => c.element), add);
  };
  const addCard = (/** @type {Item} */ item) => {
    /** @param {string} sign @param {string} label @param {(at: number) => HTMLElement | undefined} act returns where the focus goes */
    const tool = (sign, label, act) => {
      const node = button(sign, () => {
        const next = act(cards.indexOf(card));
        layOut();
        next?.focus();
        report();
      });
      return Object.assign(node, { ariaLabel: label, title: label });
    };
    /** @returns {HTMLElement | undefined} */
    const shift = (/** @type {number} */ at, /** @type {number} */ step) => {
      cards.splice(at + step, 0, ...cards.splice(at, 1));
      const goesOn = at + 2 * step in cards;
      return step < 0 === goesOn ? up : down;
    };
    const up = labels.up ? tool("↑", labels.up, (at) => shift(at, -1)) : undefined;
    const down = labels.down ? tool("↓", labels.down, (at) => shift(at, 1)) : undefined;
    const remove = tool("×", labels.remove, (at) => {
      cards.splice(at, 1);
      return add;
    });
    const [heading, ...rest] = draw(item, report);
    const head = h("div", {}, heading, up, down, remove);
    const card = { item, up, down, element: h("div", { role: "group" }, head, ...rest) };
    cards.push(card);
    return card.element;
  };
  const addBlank = () => {
    const added = addCard(blank());
    layOut();
    /** @type {HTMLElement} */ (added.querySelector("input, select")).focus();
  };
  const add = button(labels.add, addBlank, "link");

  for (const item of structuredClone(value ?? [])) addCard(item);
  if (startsWithOne && !cards.length) addCard(blank());
  if (note) element.append(note);
  layOut();
  return element;
}
