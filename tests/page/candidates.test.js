import assert from "node:assert/strict";
import { test } from "node:test";

import {
  conditionsFor,
  targetsFor,
} from "../../custom_components/relay_io/panel/page/candidates.js";
import {
  firstValue,
  rowsNamedBy,
  valueText,
} from "../../custom_components/relay_io/panel/page/fields.js";
import { Model } from "../../custom_components/relay_io/panel/page/model.js";
import { nameOf } from "../../custom_components/relay_io/panel/page/names.js";
import { setTexts } from "../../custom_components/relay_io/panel/page/texts.js";

const closes = { name: "close_relay", type: "channel", relation: "owns", kinds: ["relay"] };
const valve = { role: "valve", actions: ["turn_off"], fields: [closes] };
const motorised = { ...valve, actions: ["turn_off", "move"], setting: "close_relay" };
const roles = [
  { ...valve, variants: [motorised] },
  { role: "switch", actions: ["turn_off"], fields: [] },
  { role: "pulse", actions: ["turn_on"], fields: [] },
];
const outside = {
  actions: { "valve.main": ["move"], "light.desk": ["turn_off"], "cover.roof": ["move"] },
  groups: { "area:barn": "Old barn" },
};

function house() {
  const model = new Model({ roles, plain_roles: { relay: "switch" } });
  const relays = [{ role: "valve", entity_id: "valve.main" }, {}, { role: "pulse" }, {}];
  const rows = [
    ...relays.map((cells, at) => ({
      key: `relay_${at + 1}`,
      kind: "relay",
      number: at + 1,
      cells,
    })),
    { key: "input_1", kind: "input", number: 1, cells: { entity_id: "binary_sensor.own" } },
  ];
  model.take({ outside, buses: [{ id: "bus", boards: [{ id: "b", rows }] }] });
  return { model, rows };
}
const ids = (candidates) => candidates.map(({ id }) => id);

test("a valve is offered for a move once it has a motor, and never as an entity", () => {
  const { model, rows } = house();
  const offered = () => ids(targetsFor(model, rows[4], "move"));

  assert.deepEqual(offered(), ["cover.roof", "area:barn"]);
  model.set([[rows[0], "close_relay", 2]]);
  assert.deepEqual(offered(), ["b_relay_1", "cover.roof", "area:barn"]);
});

test("a follower is offered all else that is on or off, each just once", () => {
  const { model, rows } = house();
  const states = { "binary_sensor.own": "on", "light.desk": "off", "cover.roof": "open" };
  for (const [id, state] of Object.entries(states)) model.entities[id] = { state };

  assert.deepEqual(
    ids(conditionsFor(model, rows[3], { kinds: ["relay", "input"], action: "turn_off" })),
    ["b_relay_1", "b_relay_2", "b_input_1", "light.desk"],
  );
});

test("only a relay that a role must have is guessed", () => {
  const { rows } = house();

  assert.equal(firstValue({ ...closes, required: true }, rows[0]), 2);
  assert.equal(firstValue({ ...closes, required: false }, rows[0]), null);
});

test("a speed of several relays names each", () => {
  const { rows } = house();
  const speeds = { type: "channels", kinds: ["relay"] };

  assert.deepEqual(rowsNamedBy(speeds, [[1, 2]], rows[0]), ["b_relay_1", "b_relay_2"]);
  assert.equal(
    valueText(speeds, [1, [1, 2]], rows[0], (id) => id.at(-1)),
    "1, 1 + 2",
  );
});

test("a control shows a position of 0, and its areas and labels by name", () => {
  const { model, rows } = house();
  setTexts({ control: "{do} {targets}", do_move: "Move to", group: "{name}" });
  const control = { do: "move", position: 0, targets: ["area:barn", "label:gone"] };

  assert.equal(
    valueText({ type: "controls" }, [control], rows[4], (id) => nameOf(model, id)),
    "Move to 0% Old barn, gone",
  );
});
