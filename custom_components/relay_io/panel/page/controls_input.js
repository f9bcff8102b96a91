// The list of what an input does to other things.

/** @import { Editing } from "./fields.js" */
/** @import { Control } from "./types.js" */
import { h, select } from "./dom.js";
import { listInput } from "./list_input.js";
import { likeliestFirst, picker } from "./picker.js";
import { t } from "./texts.js";

/** @param {Editing} editing */
export function controlsInput(editing) {
  const { model, row, field } = editing;
  const { whens = [], actions = [] } = field;

  /** @param {Control} control @param {() => void} report */
  const draw = (control, report) => {
    const choice = (/** @type {"when" | "do"} */ part, /** @type {string[]} */ options) => {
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
    const targets = picker(model, {
      label: t("control_targets"),
      picked: control.targets,
      startsOpen: !control.targets.length,
      candidates: () =>
        likeliestFirst(model, row, (other) => model.actionsOf(other).includes(control.do)),
      onchange(ids) {
        control.targets = ids;
        report();
      },
    });
    return [h("div", {}, choice("when", whens), choice("do", actions)), targets];
  };
  return listInput(editing, {
    blank: () => /** @type {Control} */ ({ when: whens[0], do: actions[0], targets: [] }),
    completed: (control) => control.targets.length > 0 && control,
    draw,
    labels: { add: t("add_control"), remove: t("remove_control") },
    startsWithOne: true,
  });
}
