// A fan's speeds: a relay for each, or a card for each once relays are combined.

/** @import { Editing } from "./fields.js" */
import { button, fill, h } from "./dom.js";
import { listInput } from "./list_input.js";
import { t } from "./texts.js";

/** @typedef {number | number[]} Speed */

/** @param {Editing} editing @param {(editing: Editing) => HTMLElement} relaysInput */
export function speedsInput(editing, relaysInput) {
  /** @type {Speed[]} */
  let speeds = editing.value ?? [];
  const cards = () =>
    listInput(
      { ...editing, value: speeds.map((speed) => ({ relays: [speed].flat() })) },
      {
        blank: () => ({ relays: /** @type {number[]} */ ([]) }),
        completed: ({ relays }) => (relays.length > 1 ? relays : (relays[0] ?? false)),
        draw: (speed, report) => [
          h("small", {}, t("speed_relays")),
          relaysInput({
            ...editing,
            field: { ...editing.field, label: t("speed_relays") },
            value: speed.relays,
            onchange(relays) {
              speed.relays = /** @type {number[]} */ (relays);
              report();
            },
          }),
        ],
        labels: {
          add: t("add_speed"),
          remove: t("remove_speed"),
          up: t("slower"),
          down: t("faster"),
        },
        startsWithOne: true,
      },
    );
  if (speeds.some(Array.isArray)) return cards();

  const plain = relaysInput({
    ...editing,
    onchange: (relays) => editing.onchange((speeds = /** @type {number[]} */ (relays))),
  });
  const combine = () => {
    fill(element, cards());
    element.querySelector("input")?.focus();
  };
  const element = h("div", { className: "speeds" }, plain, button(t("combine"), combine, "link"));
  return element;
}
