// The list of what an input does to other things.

/** @import { Editing } from "./fields.js" */
/** @import { Control } from "./types.js" */
import { targetsFor } from "./candidates.js";
import { captioned, h, numberInput, select } from "./dom.js";
import { listInput } from "./list_input.js";
import { picker } from "./picker.js";
import { t } from "./texts.js";

/** @param {Editing} editing */
export function controlsInput(editing) {
  const { model, row, field } = editing;
  const { whens = [], actions = [], with_position: moving } = field;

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
        position.hidden = control.do !== moving;
        report();
      };
      return captioned(t(`control_${part}`), node);
    };
    const targets = picker(model, {
      label: t("control_targets"),
      placeholder: t("pick_target"),
      picked: control.targets,
      startsOpen: !control.targets.length,
      candidates: () => targetsFor(model, row, control.do),
      onchange(ids) {
        control.targets = ids;
        report();
      },
    });
    const percent = numberInput(t("control_position"), control.position, (typed) => {
      control.position = typed;
      report();
    });
    const position = h(
      "label",
      { className: "with-unit", hidden: control.do !== moving },
      h("small", {}, t("control_position")),
      percent,
      "%",
    );
    const parts = h("div", {}, choice("when", whens), choice("do", actions));
    return [parts, position, targets];
  };
  return listInput(editing, {
    blank: () => /** @type {Control} */ ({ when: whens[0], do: actions[0], targets: [] }),
    completed: ({ position, ...control }) =>
      control.targets.length > 0 && { ...control, ...(control.do === moving && { position }) },
    draw,
    labels: { add: t("add_control"), remove: t("remove_control") },
    startsWithOne: true,
  });
}
