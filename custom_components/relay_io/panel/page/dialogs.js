// The three ways to an edit: the drafts, a wiring list, and a move.

/** @import { Api } from "./api.js" */
/** @import { Model } from "./model.js" */
/** @import { Bus, Report, Row } from "./types.js" */
import { checkbox, h, select } from "./dom.js";
import { ENCODINGS, guessEncoding } from "./encoding.js";
import { nameOf, place } from "./labels.js";
import { rowsNamedBy } from "./model.js";
import { picker } from "./picker.js";
import { Review } from "./review.js";
import { t } from "./texts.js";

/** @typedef {{api: Api, model: Model, bus: Bus, onsaved(): void}} Context */

const TYPING_MS = 400;
const MOST_BYTES_PER_CHARACTER = 3;

/** @param {Context} context */
export function draftsDialog({ api, model, bus, onsaved }) {
  let matchIds = true;
  const rows = model.draftsOn(bus);
  const toggle = checkbox(t("match_ids"), matchIds, (checked) => {
    matchIds = checked;
    review.refresh();
  });
  const review = new Review({
    api,
    model,
    title: t("review"),
    command: "edit",
    inputs: [rows.some((row) => "name" in row.cells) && toggle],
    fields: () => ({ entry_id: bus.id, rows, match_ids: matchIds }),
    onreport(report) {
      model.setFaults(report.faults);
      // Drafts that change nothing, such as an area in another case, are done with too.
      if (report.is_saved || !(report.changes.length || report.faults.length)) {
        model.restore(rows.map(({ board, key }) => [`${board}_${key}`]));
      }
      if (report.is_saved) onsaved();
    },
  });
  return review;
}

/** @param {Context} context @param {string} pasted */
export function importDialog({ api, model, bus, onsaved }, pasted) {
  const most = model.description.most_characters;
  const tooLarge = t("too_large", { most });
  const text = h("textarea", { value: pasted, rows: 5, wrap: "off", spellcheck: false });
  text.ariaLabel = text.placeholder = t("paste_rows");
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt", ariaLabel: t("choose_file") });
  const encoding = select(
    ENCODINGS.map((each) => [each, each]),
    "utf-8",
    {},
  );
  const encodingField = h("label", { className: "check", hidden: true }, t("encoding"), encoding);
  let bytes = new Uint8Array();
  let timer = 0;

  const check = () => (text.value.length > most ? review.clear(tooLarge) : review.refresh());
  const decode = () => {
    text.value = new TextDecoder(encoding.value).decode(bytes);
    check();
  };
  encoding.onchange = decode;
  file.onchange = async () => {
    const chosen = file.files?.[0];
    if (!chosen) return;
    if (chosen.size > most * MOST_BYTES_PER_CHARACTER) return review.clear(tooLarge);
    bytes = new Uint8Array(await chosen.arrayBuffer());
    encoding.value = guessEncoding(bytes, api.getHass().language);
    encodingField.hidden = false;
    decode();
  };
  // So that the same file can be chosen again, once it has been put right.
  file.onclick = () => (file.value = "");
  text.oninput = () => {
    review.clear();
    clearTimeout(timer);
    timer = setTimeout(check, TYPING_MS);
  };
  const review = new Review({
    api,
    model,
    title: t("import_title"),
    command: "import",
    inputs: [
      h("p", {}, t("import_hint")),
      h("div", { className: "bar" }, file, encodingField),
      text,
    ],
    fields: () =>
      text.value.trim() ? { entry_id: bus.id, csv: text.value.slice(0, most + 1) } : undefined,
    onreport: (/** @type {Report} */ report) => report.is_saved && onsaved(),
  });
  return review;
}

/** @param {Context} context @param {Row} picked any channel of the role */
export function moveDialog({ api, model, bus, onsaved }, picked) {
  const row = model.ownerOf(picked) ?? picked;
  const further = (model.roleOf(row)?.fields ?? [])
    .filter((field) => field.type.startsWith("channel"))
    .flatMap((field) => rowsNamedBy(row, field, row.cells[field.name]));
  const own = [...new Set([row.id, ...further])].flatMap((id) => model.rows.get(id) ?? []);
  /** @type {Map<string, Row | undefined>} */
  const chosen = new Map();
  const isFree = (/** @type {Row} */ other) =>
    ["unused", undefined].includes(other.cells.role) && !model.usersOf(other).length;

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
        chosen.set(channel.key, model.rows.get(id));
        review.refresh();
      },
    });
    return h("div", { className: "field" }, h("span", {}, label), input);
  };
  const review = new Review({
    api,
    model,
    title: t("move_title", { name: nameOf(model, row.id) }),
    command: "move",
    inputs: [h("p", {}, t("move_hint")), ...own.map(field)],
    fields() {
      if (![...chosen.values()].some(Boolean)) return undefined;
      const to = own.map((channel) => {
        const { board, key } = chosen.get(channel.key) ?? channel;
        return [channel.key, { board: board.id, key }];
      });
      return { entry_id: bus.id, board: row.board.id, key: row.key, to: Object.fromEntries(to) };
    },
    onreport: (/** @type {Report} */ report) => report.is_saved && onsaved(),
  });
  return review;
}
