// What has gone wrong on a bus, the latest first. An entry opens to show the frames around it.

/** @import { Bus, History, HistoryEntry } from "./types.js" */
import { arrange, fill, h, setText } from "./dom.js";
import { hasText, t } from "./texts.js";

/** @type {Intl.DateTimeFormatOptions} */
const CLOCK = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
/** @type {[string, number][]} */
const UNITS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
];

export class HistoryList {
  /** An entry keeps its element, which so stays open and keeps the focus. */
  #rows = /** @type {Map<number, HTMLDetailsElement>} */ (new Map());
  #since = h("small");
  #list = h("div");
  element = h(
    "article",
    { className: "history", ariaLabel: t("history") },
    h("header", {}, h("h3", {}, t("history")), this.#since),
    this.#list,
  );

  clear() {
    this.#rows.clear();
    fill(this.#list);
    setText(this.#since, "");
  }

  /** @param {History} history @param {Bus} bus @param {string} language */
  take({ since, entries }, bus, language) {
    const date = new Intl.DateTimeFormat(language, { month: "short", day: "numeric", ...CLOCK });
    const clock = new Intl.DateTimeFormat(language, { ...CLOCK, fractionalSecondDigits: 3 });
    const rows = entries.map((entry) => {
      const row = this.#rows.get(entry.id) ?? h("details", {}, h("summary"), h("table"));
      if ("topic" in entry) {
        const [summary, table] = row.children;
        const time = h("time", {}, date.format(new Date(entry.began)));
        const name = h("b", {}, deviceOf(entry, bus));
        const className = entry.ended ? "" : "failed";
        fill(summary, time, " ", name, " ", h("span", { className }, inWords(entry, language)));
        fill(table, ...entry.frames.map((frame) => frameRow(frame, clock)));
        row.className = entry.frames.length ? "" : "bare";
      }
      return /** @type {const} */ ([entry.id, row]);
    });
    this.#rows = new Map(rows);
    arrange(this.#list, ...[...this.#rows.values()].reverse());
    const time = date.format(since * 1000);
    setText(this.#since, t(entries.length ? "history_since" : "history_empty", { time }));
  }
}

/** @param {HistoryEntry} entry @param {Bus} bus */
function deviceOf({ board, address }, bus) {
  if (address == null) return bus.name;
  return bus.boards.find(({ id }) => id === board)?.name ?? t("address", { address });
}

/** @param {HistoryEntry} entry @param {string} language */
function inWords({ topic, what, value, count, began, ended }, language) {
  const key = `${topic}_${what}`;
  const duration = ended && between(began, ended, language);
  if (topic === "outage") {
    const cause = t(hasText(key) ? key : "outage_link_down");
    return t(ended ? "history_outage" : "history_lasting", { cause, duration });
  }
  if (topic === "error") {
    const error = t(key, { code: value });
    return count > 1 ? t("history_errors", { error, count, duration }) : error;
  }
  const shown = typeof value === "object" ? JSON.stringify(value) : value;
  const fact = hasText(key) ? t(key, { value: value ?? "…" }) : `${what}: ${shown}`;
  return t(value == null ? "history_unlearned" : "history_learned", { fact });
}

/** @param {string} began @param {string} ended @param {string} language */
function between(began, ended, language) {
  const seconds = Math.max((Date.parse(ended) - Date.parse(began)) / 1000, 1);
  const [unit, size] = UNITS.find(([, each]) => seconds >= 2 * each) ?? ["second", 1];
  const format = new Intl.NumberFormat(language, { style: "unit", unit, unitDisplay: "long" });
  return format.format(Math.round(seconds / size));
}

/** @param {HistoryEntry["frames"][0]} frame @param {Intl.DateTimeFormat} clock */
function frameRow({ time, sent, received, error }, clock) {
  const cells = [
    clock.format(new Date(time)),
    error && t(`error_${error}`),
    `→ ${sent}\n← ${received}`,
  ];
  return h("tr", { className: error ? "failed" : "" }, ...cells.map((text) => h("td", {}, text)));
}
