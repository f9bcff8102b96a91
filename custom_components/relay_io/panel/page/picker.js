// Picks channels or entities by typing a part of a name, an area or a terminal.

/** @import { Model } from "./model.js" */
import { button, fill, h } from "./dom.js";
import { nameOf, whereIs } from "./names.js";
import { t } from "./texts.js";

const MOST_OPTIONS = 60;
let count = 0;

/** Returns a test of whether a text has all of the typed words. @param {string} typed */
export function matcher(typed) {
  const fold = (/** @type {string} */ text) =>
    text.normalize("NFKD").replace(/\p{M}/gu, "").replaceAll("_", " ").toLowerCase();
  // A number belongs to the word before it: "relay 3" is not "relay 13" on a board 3.
  const words = fold(typed).match(/\S+(\s+\d+\b)?/g) ?? [];
  return (/** @type {string} */ text) => {
    const folded = fold(text);
    return words.every((word) => folded.includes(word.replace(/\s+/, " ")));
  };
}

/**
 * @param {Model} model
 * @param {object} options
 * @param {string} options.label
 * @param {string[]} options.picked the ids of rows or entities
 * @param {() => {id: string}[]} options.candidates
 * @param {(ids: string[]) => void} options.onchange
 * @param {(id: string) => string} [options.chipName]
 * @param {string} [options.placeholder]
 * @param {boolean} [options.single]
 * @param {boolean} [options.startsOpen]
 */
export function picker(
  model,
  { label, picked, candidates, onchange, chipName, placeholder = t("pick"), single, startsOpen },
) {
  const chips = h("div", { className: "chips" });
  const list = h("div", { role: "listbox", id: `picker-${++count}`, ariaLabel: label });
  const input = h("input", { role: "combobox", ariaLabel: label, placeholder });
  input.setAttribute("aria-controls", list.id);
  /** @type {string[]} */
  let options = [];
  let active = 0;

  const drawChips = () => {
    const chip = (/** @type {string} */ id) => {
      const name = chipName?.(id) || nameOf(model, id);
      const remove = button("×", () => change(picked.filter((each) => each !== id)));
      remove.ariaLabel = t("remove", { name });
      return h("span", { className: "chip" }, name, remove);
    };
    fill(chips, ...picked.map(chip));
  };
  const change = (/** @type {string[]} */ ids) => {
    picked = ids;
    input.value = "";
    onchange(ids);
    drawChips();
    drawList(false);
  };
  const pick = (/** @type {string} */ id) => change(single ? [id] : [...picked, id]);
  const drawOption = (/** @type {string} */ id, /** @type {number} */ index) => {
    const option = h(
      "div",
      { role: "option", id: `${list.id}-${index}`, ariaSelected: String(index === active) },
      nameOf(model, id),
      h("small", {}, whereIs(model, id)),
    );
    option.onclick = () => pick(id);
    return option;
  };
  const drawList = (/** @type {boolean} */ isOpen) => {
    const matches = matcher(input.value);
    const isWanted = (/** @type {string} */ id) =>
      !picked.includes(id) && matches(`${nameOf(model, id)} ${whereIs(model, id)}`);
    const ids = isOpen ? candidates().map(({ id }) => id) : [];
    options = ids.filter(isWanted).slice(0, MOST_OPTIONS);
    active = Math.max(0, Math.min(active, options.length - 1));
    fill(list, ...options.map(drawOption));
    if (isOpen && !options.length) list.append(h("small", {}, t("nothing_found")));
    list.hidden = !isOpen;
    input.ariaExpanded = String(isOpen);
    input.setAttribute("aria-activedescendant", options.length ? `${list.id}-${active}` : "");
  };

  // The input must keep the focus, or the list would close before the click.
  list.onmousedown = (event) => event.preventDefault();
  input.oninput =
    input.onclick =
    input.onfocus =
      () => {
        active = 0;
        drawList(true);
      };
  input.onblur = () => drawList(false);
  input.onkeydown = (event) => {
    if (event.isComposing) return;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      active += event.key === "ArrowDown" ? 1 : -1;
      drawList(true);
      list.children[active]?.scrollIntoView({ block: "nearest" });
    } else if (event.key === "Enter" && options[active]) pick(options[active]);
    else if (event.key === "Escape" && !list.hidden) drawList(false);
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
  drawChips();
  drawList(Boolean(startsOpen));
  return h("div", { className: "picker" }, chips, input, list);
}
