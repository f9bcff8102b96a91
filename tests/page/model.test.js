import assert from "node:assert/strict";
import { test } from "node:test";

import { Model } from "../../custom_components/relay_io/panel/page/model.js";

const guard = { name: "max_on_time", type: "number", kept_from: ["switch", "valve"] };
const duration = { name: "duration", type: "number", initial: 0.5, kept_from: ["pulse"] };
const roles = [
  { role: "switch", fields: [guard] },
  { role: "pulse", fields: [duration] },
  { role: "valve", fields: [guard] },
];

function modelWith(cells) {
  const model = new Model({ roles });
  const row = { key: "relay_1", kind: "relay", number: 1, cells };
  model.take({ buses: [{ id: "bus", boards: [{ id: "board", rows: [row] }] }] });
  const type = (column, value) => model.set([[row, column, value]]);
  return { model, row, type };
}

test("a guard outlasts the roles that are passed on the way to another", () => {
  const { model, row, type } = modelWith({ role: "switch", max_on_time: 60 });

  type("role", "pulse");
  assert.deepEqual(model.cellsOf(row), { role: "pulse", max_on_time: null, duration: 0.5 });
  type("role", "valve");
  assert.deepEqual(model.cellsOf(row), { role: "valve", max_on_time: 60 });
  type("role", "switch");
  assert.equal(model.drafts.size, 0);
});

test("a setting that was typed or emptied goes to the next role as it is", () => {
  for (const typed of ["2 min", null]) {
    const { model, row, type } = modelWith({ role: "switch", max_on_time: 60 });

    type("max_on_time", typed);
    type("role", "valve");

    assert.equal(model.cellsOf(row).max_on_time, typed);
  }
});

test("what is typed while a save is under way outlasts it", () => {
  const { model, row, type } = modelWith({});
  type("name", "Pump");
  type("area", "Cellar");
  const sent = model.draftsOn(row.bus);

  type("name", "Pump 2");
  model.forget(sent);

  assert.deepEqual(model.drafts.get(row.id), {
    cells: { name: "Pump 2" },
    before: { name: "Pump" },
  });
});

test("a relay that a draft lets go of still waits for that to be saved", () => {
  const closes = { name: "close_relay", type: "channel", relation: "owns", kinds: ["relay"] };
  const cover = { role: "cover", fields: [{ ...closes, kept_from: ["cover"] }] };
  const model = new Model({ roles: [...roles, cover] });
  const rows = [{ role: "cover", close_relay: 2 }, {}, {}].map((cells, index) => {
    return { key: `relay_${index + 1}`, kind: "relay", number: index + 1, cells };
  });
  model.take({ buses: [{ id: "bus", boards: [{ id: "board", rows }] }] });

  model.set([[rows[0], "role", "switch"]]);

  assert.deepEqual(
    rows.map((row) => model.hasDraftedRole(row)),
    [true, true, false],
  );
});
