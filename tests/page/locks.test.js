import assert from "node:assert/strict";
import { test } from "node:test";

import {
  draftOfferedLocks,
  heldBy,
  offeredLocks,
} from "../../custom_components/relay_io/panel/page/locks.js";
import { conditionsFor } from "../../custom_components/relay_io/panel/page/candidates.js";
import { Model } from "../../custom_components/relay_io/panel/page/model.js";

function output(role, actions, holds) {
  const locks = { name: "locks", type: "locks", relation: "is_locked_by", most: 2, kept_from: [] };
  return { role, actions, fields: [{ ...locks, holds: holds.map((hold) => [hold, hold]) }] };
}
const roles = [
  { role: "contact", fields: [{ name: "controls", type: "controls", relation: "controls" }] },
  output("switch", ["turn_on", "turn_off"], ["turn_off", "turn_on", "stay"]),
  output("valve", ["turn_off", "close"], ["close", "open", "stay"]),
  output("cover", ["open", "close"], ["close", "open", "stay"]),
  output("gate", ["open", "close"], ["stay"]),
];
const does = (when, action) => ({ when, do: action, targets: ["b_relay_1"] });
const other = { by: "binary_sensor.door", hold: "stay" };
const own = (hold) => ({ by: "b_input_1", hold });

function house(cells, ...controls) {
  const model = new Model({ roles, plain_roles: { relay: "switch", input: "contact" } });
  const thing = { key: "relay_1", kind: "relay", cells };
  const contact = { key: "input_1", kind: "input", cells: { role: "contact", controls } };
  model.take({ buses: [{ id: "bus", boards: [{ id: "b", rows: [thing, contact] }] }] });
  return { model, thing, contact };
}

for (const [name, cells, controls, expected] of [
  ["a float", { role: "switch" }, [does("active", "turn_off")], ["turn_off"]],
  ["a leak", { role: "valve" }, [does("active", "turn_off")], ["close"]],
  ["wind", { role: "cover" }, [does("active", "open")], ["open"]],
  ["motion", { role: "switch" }, [does("active", "turn_on")], []],
  ["the end of motion", { role: "switch" }, [does("inactive", "turn_off")], []],
  ["what is undone", { role: "cover" }, [does("active", "close"), does("inactive", "open")], []],
  ["a gate, which no lock closes", { role: "gate" }, [does("active", "close")], []],
  ["what it locks", { role: "cover", locks: [own("stay")] }, [does("active", "close")], []],
  ["a full list", { role: "cover", locks: [other, other] }, [does("active", "close")], []],
  ["a damaged role", { role: "cover", damage: "?" }, [does("active", "close")], []],
]) {
  test(`the offer for ${name}`, () => {
    const { model, contact } = house(cells, ...controls);

    assert.deepEqual(
      offeredLocks(model, contact).map(({ hold }) => hold),
      expected,
    );
  });
}

test("an offer is drafted below the locks that are there", () => {
  const { model, thing, contact } = house(
    { role: "cover", locks: [other] },
    does("active", "close"),
  );

  draftOfferedLocks(model, contact);

  assert.deepEqual(model.drafts.get(thing.id).cells, { locks: [other, own("close")] });
  assert.deepEqual(heldBy(model, contact), [{ row: thing, hold: "close" }]);
});

test("a relay with no role gets the one that it is like", () => {
  const { model, thing, contact } = house({}, does("active", "turn_off"));

  draftOfferedLocks(model, contact);

  assert.deepEqual(model.cellsOf(thing), { role: "switch", locks: [own("turn_off")] });
});

test("a cause is an input, or another entity that is on or off", () => {
  const { model, thing, contact } = house({ role: "switch", entity_id: "switch.pump" });
  contact.cells.entity_id = "binary_sensor.float";
  const states = {
    "light.hall": "on",
    "switch.pump": "off",
    "sensor.wind": "12",
    "binary_sensor.float": "off",
    "binary_sensor.door": "unavailable",
  };
  for (const [id, state] of Object.entries(states)) model.entities[id] = { state };

  assert.deepEqual(
    conditionsFor(model, thing, { kinds: ["input"] }).map(({ id }) => id),
    ["b_input_1", "binary_sensor.door", "light.hall"],
  );
});
