// The list of what an input does to other things.

/** @import { Editing } from "./fields.js" */
/** @import { Control, Row } from "./types.js" */
import { button, h, select } from "./dom.js";
import { picker } from "./picker.js";
import { t } from "./texts.js";

/** A control that has no target yet is only on the page. @param {Editing} editing */
export function controlsInput({ model, row, field, value, onchange }) {
  const { whens = [], actions = [] } = field;
  const blank = () => ({ when: whens[0], do: actions[0], targets: [] });
  /** @type {Control[]} */
  const controls = value?.length ? structuredClone(value) : [blank()];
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
      element.remove();
      add.focus();
      report();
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
    const element = h("div", { className: "control" }, h("div", {}, ...head), targets);
    return element;
  };
  const addControl = () => {
    const control = blank();
    const element = drawControl(control);
    controls.push(control);
    add.before(element);
    element.querySelector("select")?.focus();
  };
  const add = button(t("add_control"), addControl, "link");
  return h("div", { className: "controls" }, ...controls.map(drawControl), add);
}
