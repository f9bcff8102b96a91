// Shows what is wrong with a cell, where it stands.

/** @import { Model } from "./model.js" */
/** @import { Fault, Row } from "./types.js" */
import { isSetting } from "./cells.js";
import { button, h } from "./dom.js";
import { cellText } from "./labels.js";
import { nameOf } from "./names.js";
import { t } from "./texts.js";

/** @param {Model} model @param {Row} row @param {Fault} fault */
export function faultNote(model, row, fault, withLabel = false) {
  const column = fault.column ?? "";
  const name = (/** @type {string} */ id) => nameOf(model, id);
  const { label } = cellText(model, row, model.cellsOf(row), column, name);
  const needsLabel = withLabel && label && isSetting(column);
  const text = needsLabel ? t("pair", { label, text: fault.message }) : fault.message;
  const note = h("div", { className: "fault", role: "alert" }, text);
  if (fault.key === "changed_meanwhile") {
    const theirs = cellText(model, row, row.cells, column, name).text || t("empty");
    note.append(
      " ",
      button(t("keep_mine"), () => model.insist(row, column), "link"),
      button(t("take_theirs", { text: theirs }), () => takeTheirs(model, row, column), "link"),
    );
  }
  return note;
}

/** @param {Model} model @param {Row} row @param {string} column */
function takeTheirs(model, row, column) {
  model.dropFault(row, column);
  model.set([[row, column, model.rows.get(row.id)?.cells[column] ?? ""]]);
}
