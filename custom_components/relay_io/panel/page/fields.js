// The input for each type of setting. Nothing here knows any role.

/** @import { Model } from "./model.js" */
/** @import { Control, Field, Row } from "./types.js" */
import { button, fill, h, select } from "./dom.js";
import { rowsNamedBy } from "./model.js";
import { picker } from "./picker.js";
import { t } from "./texts.js";

/** Stands for the value of rows that have different ones. */
export const MIXED = Symbol("mixed");

/**
 * @param {Model} model @param {Row} row @param {Field} field @param {any} value
 * @param {(value: unknown) => void} onchange
 * @returns {HTMLElement}
 */
export function fieldInput(model, row, field, value, onchange) {
  const isMixed = value === MIXED;
  const shown = isMixed ? undefined : value;
  const ariaLabel = field.label;
  if (field.type === "flag") {
    const box = h("input", { type: "checkbox", checked: Boolean(shown), indeterminate: isMixed });
    box.ariaLabel = ariaLabel;
    box.onchange = () => onchange(box.checked);
    return box;
  }
  if (field.type === "choice") {
    const options = field.options ?? [];
    const usual = options.find(([each]) => each === field.default)?.[1] ?? "";
    const node = select([["", isMixed ? t("mixed") : usual], ...options], shown, { ariaLabel });
    node.onchange = () => onchange(node.value);
    return node;
  }
  if (field.type === "number" || field.type === "text") {
    // A number is text too, so that "1,5" and "2 min" get to the server as they were typed.
    const placeholder = isMixed ? t("mixed") : String(field.default ?? "");
    const input = h("input", { ariaLabel, value: String(shown ?? ""), placeholder });
    input.oninput = () => onchange(input.value);
    return h("div", { className: "with-unit" }, input, field.unit);
  }
  if (field.type === "controls") return controlsInput(model, row, field, shown ?? [], onchange);
  return channelsInput(model, row, field, shown, onchange);
}

/**
 * @param {Model} model @param {Row} row @param {Field} field @param {any} value
 * @param {(value: unknown) => void} onchange
 */
function channelsInput(model, row, field, value, onchange) {
  const isOwn = field.type === "channel" || field.type === "channels";
  const single = field.type === "channel" || field.type === "link";
  const fits = (/** @type {Row} */ other) =>
    (other.id !== row.id || field.type === "channels") &&
    (isOwn ? other.board.id === row.board.id : other.bus.id === row.bus.id) &&
    (field.action
      ? other.kind === "relay" && model.actionsOf(other).includes(field.action)
      : field.kinds?.includes(other.kind));
  return picker(model, {
    label: field.label,
    picked: rowsNamedBy(row, field, value),
    candidates: () => [...model.rows.values()].filter(fits),
    single,
    onchange(ids) {
      const values = isOwn ? ids.map((id) => model.rows.get(id)?.number) : ids;
      onchange(single ? values[0] : values);
    },
  });
}

/**
 * A control that has no target yet is only on the page.
 *
 * @param {Model} model @param {Row} row @param {Field} field @param {Control[]} value
 * @param {(value: unknown) => void} onchange
 */
function controlsInput(model, row, field, value, onchange) {
  const { whens = [], actions = [] } = field;
  const blank = () => ({ when: whens[0], do: actions[0], targets: [] });
  const element = h("div", { className: "controls" });
  /** @type {Control[]} */
  const controls = value.length ? structuredClone(value) : [blank()];
  const report = () => onchange(structuredClone(controls.filter((each) => each.targets.length)));
  const rank = (/** @type {Row} */ other) =>
    2 * Number(other.bus.id !== row.bus.id) + Number(!model.cellsOf(other).name);

  /** @param {Control} control @param {"when" | "do"} part @param {string[]} options */
  const choice = (control, part, options) => {
    const node = select(
      options.map((each) => [each, t(`${part}_${each}`)]),
      control[part],
      { ariaLabel: t(`control_${part}`) },
    );
    node.onchange = () => {
      control[part] = node.value;
      report();
    };
    return node;
  };
  const drawControl = (/** @type {Control} */ control) => {
    const remove = button("×", () => {
      controls.splice(controls.indexOf(control), 1);
      report();
      draw();
    });
    remove.ariaLabel = t("remove_control");
    const targets = picker(model, {
      label: t("control_targets"),
      picked: control.targets,
      startsOpen: !control.targets.length,
      candidates: () =>
        [...model.rows.values()]
          .filter((other) => model.actionsOf(other).includes(control.do))
          .sort((one, other) => rank(one) - rank(other)),
      onchange(ids) {
        control.targets = ids;
        report();
      },
    });
    const head = [choice(control, "when", whens), choice(control, "do", actions), remove];
    return h("div", { className: "control" }, h("div", {}, ...head), targets);
  };
  const add = () => {
    controls.push(blank());
    draw();
  };
  const draw = () =>
    fill(element, ...controls.map(drawControl), button(t("add_control"), add, "link"));
  draw();
  return element;
}
