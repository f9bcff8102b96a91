// The reviews of the drafts, of a move, and of a swap.

/** @import { Context } from "./review.js" */
/** @import { Row } from "./types.js" */
import { checkbox, h } from "./dom.js";
import { nameOf, place } from "./names.js";
import { picker } from "./picker.js";
import { Review } from "./review.js";
import { t } from "./texts.js";

/** @param {Context} context */
export function draftsDialog(context) {
  const { model, bus } = context;
  const rows = model.draftsOn(bus);
  let matchesIds = false;
  const toggle = checkbox(t("match_ids"), matchesIds, (checked) => {
    matchesIds = checked;
    review.refresh();
  });
  const review = new Review(context, {
    title: t("review"),
    command: "edit",
    inputs: [rows.some((row) => "name" in row.cells) && toggle],
    fields: () => ({ entry_id: bus.id, rows, ...(matchesIds && { match_ids: true }) }),
    onreport(report) {
      model.setFaults(report.faults);
      // Drafts that change nothing, such as an area in another case, are done with too.
      if (!report.changes.length && !report.faults.length) model.forget(rows);
    },
    onsaved: () => model.forget(rows),
  });
  return review;
}

/** @param {Context} context @param {Row} picked any channel of the role */
export function moveDialog(context, picked) {
  const { model, bus } = context;
  const row = model.ownerOf(picked) ?? picked;
  const own = model.channelsOf(row);
  /** @type {Map<Row, Row | undefined>} */
  const chosen = new Map();
  const isFree = (/** @type {Row} */ other) =>
    !other.cells.damage && (model.roleOf(other)?.is_free ?? true) && !model.usersOf(other).length;

  const field = (/** @type {Row} */ channel) => {
    const label = t("move_channel", { place: place(channel) });
    const fits = (/** @type {Row} */ other) =>
      other.kind === channel.kind && other !== channel && (isFree(other) || own.includes(other));
    const input = picker(model, {
      label,
      picked: [],
      single: true,
      candidates: () => bus.boards.flatMap((board) => board.rows).filter(fits),
      onchange([id]) {
        chosen.set(channel, model.rows.get(id));
        review.refresh();
      },
    });
    return h("div", { className: "field" }, h("span", {}, label), input);
  };
  const review = new Review(context, {
    title: t("move_title", { name: nameOf(model, row.id) }),
    command: "move",
    inputs: [h("p", {}, t("move_hint")), ...own.map(field)],
    fields() {
      const places = own.map((channel) => chosen.get(channel) ?? channel);
      return [...chosen.values()].some(Boolean) ? moveFields(own, places) : undefined;
    },
  });
  return review;
}

/** A swap is a move of each relay to the other. @param {Context} context @param {Row} row */
export function swapDialog(context, row) {
  const own = context.model.channelsOf(row);
  return new Review(context, {
    title: t("swap_title", { name: nameOf(context.model, row.id) }),
    command: "move",
    inputs: [h("p", {}, t("swap_hint"))],
    fields: () => moveFields(own, own.toReversed()),
  });
}

/** @param {Row[]} own a role's channels @param {Row[]} places where each is to go */
function moveFields(own, places) {
  const [{ bus, board, key }] = own;
  const to = places.map((each, at) => [own[at].key, { board: each.board.id, key: each.key }]);
  return { entry_id: bus.id, board: board.id, key, to: Object.fromEntries(to) };
}
