// The list of what holds a thing, the most important first.

/** @import { Editing } from "./fields.js" */
/** @import { Lock } from "./types.js" */
import { conditionsFor } from "./candidates.js";
import { captioned, h, numberInput, select } from "./dom.js";
import { listInput } from "./list_input.js";
import { picker } from "./picker.js";
import { t } from "./texts.js";

/** @param {Editing} editing */
export function locksInput(editing) {
  const { model, row, field } = editing;
  const { holds = [], if_unknown: unknowns = [] } = field;
  const usual = unknowns[0][0];

  /** @param {Lock} lock @param {() => void} report */
  const draw = (lock, report) => {
    /** @param {"hold" | "if_unknown"} part @param {[string, string][]} options @param {string} label */
    const choice = (part, options, label) => {
      const node = select(options, lock[part] ?? options[0][0], { ariaLabel: label });
      node.onchange = () => {
        lock[part] = node.value;
        report();
      };
      return captioned(label, node);
    };
    const cause = picker(model, {
      label: t("lock_by"),
      placeholder: t("pick_cause"),
      picked: lock.by ? [lock.by] : [],
      single: true,
      candidates: () => conditionsFor(model, row, field),
      onchange([id]) {
        lock.by = id;
        report();
      },
    });
    const delay = numberInput(t("lock_release_delay"), lock.release_delay, (typed) => {
      lock.release_delay = typed;
      report();
    });
    delay.placeholder = "0";
    // Another role may have left a hold that this one lacks.
    const shown = [...new Set([...holds.map(([each]) => each), lock.hold])];
    const withUnit = h("div", { className: "with-unit" }, delay, "s");
    return [
      h("small", {}, t("lock_by")),
      cause,
      h(
        "div",
        { className: "parts" },
        choice(
          "hold",
          shown.map((each) => [each, t(`hold_${each}`)]),
          t("lock_hold"),
        ),
        captioned(t("lock_release_delay"), withUnit),
        choice("if_unknown", unknowns, t("lock_if_unknown")),
      ),
    ];
  };
  return listInput(editing, {
    blank: () => /** @type {Lock} */ ({ by: "", hold: holds[0][0] }),
    // With no defaults, as it is stored. An edit that is taken back then leaves no draft.
    completed: ({ by, hold, release_delay, if_unknown = usual }) =>
      Boolean(by) && {
        by,
        hold,
        ...(release_delay ? { release_delay } : {}),
        ...(if_unknown !== usual && { if_unknown }),
      },
    draw,
    labels: {
      add: t("add_lock"),
      remove: t("remove_lock"),
      up: t("lock_up"),
      down: t("lock_down"),
    },
  });
}
