import assert from "node:assert/strict";
import { test } from "node:test";

import { splitRows } from "../../custom_components/relay_io/panel/page/list_editor.js";

test("rows are counted as a spreadsheet counts them", () => {
  const rows = ["channel;name", "", 'R1;"Two\n""lines"""', 'R2;5" pipe', '"R\n3";x', ""];

  assert.deepEqual(splitRows(rows.join("\n")), rows);
});
