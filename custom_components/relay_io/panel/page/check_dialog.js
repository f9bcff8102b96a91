// Checks a board: asks what may be tried, says what to do at each step, and shows the report.

/** @import { Context } from "./review.js" */
/** @import { Board } from "./types.js" */
import { button, checkbox, download, fill, h, modal, select, setText } from "./dom.js";
import { t } from "./texts.js";

/** @typedef {{spare_relays: number[], has_unknown_modes: boolean, is_on_bench: boolean}} Offer */
/** @typedef {{findings: Record<string, unknown>, capture: {board: {model: string}}}} CheckReport */
/** @typedef {{step?: string, error?: string, details?: Record<string, string>, report?: CheckReport}} CheckEvent */

// At these the user has something to do.
const PROMPTS = ["press", "hold", "release"];
// We count on a yes to each of these. Any other answer is fine either way.
const EXPECTED = [
  ...["relay_switches", "timer_works", "timer_restarts", "pulse_output_repeats"],
  ...["counter_counts", "latch_holds", "latch_clears"],
];

/** @param {Context} context @param {Board} board */
export async function checkDialog({ api, bus }, board) {
  const place = { entry_id: bus.id, board: board.id };
  /** @type {Offer} */
  const offer = await api.call("describe_check", place);
  const hasKind = (/** @type {string} */ kind) => board.rows.some((row) => row.kind === kind);
  const asked = { asks_for_press: hasKind("input"), finds_modes: false };
  // No relay is chosen for the user, who alone knows what is wired to it.
  const relay = select([["", t("check_no_relay")], ...offer.spare_relays.map(relayOption)], "", {
    ariaLabel: t("check_relay"),
  });
  const form = h(
    "fieldset",
    {},
    h("p", {}, t("check_hint")),
    hasKind("relay") && h("label", { className: "field" }, t("check_relay"), relay),
    asked.asks_for_press && checkbox(t("check_press"), true, (is) => (asked.asks_for_press = is)),
    offer.has_unknown_modes &&
      (offer.is_on_bench
        ? checkbox(t("check_modes"), false, (is) => (asked.finds_modes = is))
        : h("p", {}, t("check_modes_need_bench"))),
  );
  const status = h("p", { role: "status" });
  const result = h("div", { className: "results" });
  /** @type {(() => void) | undefined} */
  let stop;

  /** @param {string} text */
  const end = (text, className = "banner warning") => {
    stop?.();
    stop = undefined;
    form.disabled = starter.disabled = false;
    status.className = className;
    setText(status, text);
    setText(closer, t("close"));
  };
  /** @param {CheckEvent} event */
  const hear = ({ step, error, details, report }) => {
    if (error) return end(t(`exception_${error}`, { board: board.name, ...details }));
    if (step) {
      status.className = PROMPTS.includes(step) ? "prompt" : "";
      return setText(status, t(`step_${step}`, details));
    }
    if (!report) return;
    const differs = EXPECTED.some((key) => report.findings[key] === false);
    end(t(differs ? "check_differs" : "check_as_expected"), differs ? "banner warning" : "banner");
    form.hidden = true;
    fill(result, ...findings(report));
    const name = `check-${report.capture.board.model}.json`;
    const save = () => download(name, "application/json", JSON.stringify(report, null, 1));
    const saver = button(t("check_download"), save, "primary");
    starter.replaceWith(saver);
    saver.focus();
  };
  const starter = button(
    t("check_start"),
    () => {
      const fields = { ...place, ...asked, relay: Number(relay.value) || undefined };
      form.disabled = starter.disabled = true;
      setText(closer, t("cancel"));
      closer.focus();
      stop = api.follow("check_board", fields, hear, (error) => end(api.explain(error)));
    },
    "primary",
  );
  const closer = button(t("close"), () => element.close());
  const title = t("check_title", { name: board.name });
  const element = modal(title, [form, status, result], [closer, starter]);
  element.addEventListener("close", () => stop?.());
  return element;
}

/** @param {number} number @returns {[number, string]} */
function relayOption(number) {
  return [number, t("channel_relay", { channel: number })];
}

/** @param {CheckReport} report */
function findings({ findings: found }) {
  const rows = Object.entries(found).flatMap(([key, value]) => [
    h("dt", {}, t(`finding_${key}`)),
    h(
      "dd",
      { className: value === false && EXPECTED.includes(key) ? "failed" : "" },
      answer(value),
    ),
  ]);
  return [
    h("dl", {}, ...rows),
    [found.timer_works, found.timer_restarts].includes(false) &&
      h("p", { className: "banner warning" }, t("check_timer_failed")),
    found.input_moves_relay === true &&
      h("p", { className: "banner warning" }, t("check_input_linked")),
    h("p", {}, t("check_report_hint")),
  ];
}

/** @param {unknown} value */
function answer(value) {
  if (value === null) return t("check_unanswered");
  if (typeof value === "boolean") return t(value ? "check_yes" : "check_no");
  if (typeof value === "number") return t("milliseconds", { value: Math.round(value * 1000) });
  if (typeof value === "string") return t(`coil_order_${value}`);
  return Object.entries(/** @type {object} */ (value))
    .map(([mode, number]) => t("pair", { label: t(`mode_${mode}`), text: number }))
    .join("\n");
}
