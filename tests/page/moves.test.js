import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { causeOf, movesOf } from "../../custom_components/relay_io/panel/page/moves.js";
import { setTexts } from "../../custom_components/relay_io/panel/page/texts.js";

const english = new URL("../../custom_components/relay_io/translations/en.json", import.meta.url);
setTexts(JSON.parse(readFileSync(english, "utf8")).config_panel.page);

const log = (entity_id, ...states) => states.map((state, when) => ({ entity_id, state, when }));
const times = (entries) => movesOf(entries).map(({ when }) => when);

test("what is sent again after a lost connection counts once", () => {
  const entries = log("switch.pump", "on", "off", "on");

  assert.deepEqual(times([entries[2], ...entries]), [2, 1, 0]);
});

test("a board that comes back as it was has not moved", () => {
  const states = ["unavailable", "off", "on", "unavailable", "on", "unavailable", "off"];

  assert.deepEqual(times(log("switch.pump", ...states)), [6, 2]);
});

test("a cover whose position is unknown can open twice", () => {
  assert.deepEqual(times(log("cover.awning", "opening", "unknown", "opening")), [2, 0]);
});

test("a pulse counts, and its button's state does not", () => {
  assert.deepEqual(times(log("button.strike", "2026-01-01T00:00:00", undefined)), [1]);
});

test("each kind of cause has its words", () => {
  const call = { context_domain: "switch", context_service: "turn_on" };
  for (const [entry, words] of [
    [{ ...call, context_user_id: "1" }, "Ann"],
    [{ ...call, context_user_id: "deleted" }, "A user"],
    [call, "Action: switch.turn_on"],
    [{ context_domain: "relay_io", context_name: "Lock: Wind" }, "Lock: Wind"],
    [{ context_domain: "automation", context_name: "Dusk" }, "Automation: Dusk"],
    [{ context_domain: "script", context_name: "Bed", context_user_id: "1" }, "Script: Bed · Ann"],
    [{ context_entity_id: "climate.hall" }, "CLIMATE.HALL"],
    [{}, ""],
  ]) {
    assert.equal(
      causeOf(entry, new Map([["1", "Ann"]]), (id) => id.toUpperCase()),
      words,
    );
  }
});
