// Times a motor's runs with Start and Stop. The times become drafts.

/** @import { Context } from "./review.js" */
/** @import { Row } from "./types.js" */
import { button, h, modal, setText } from "./dom.js";
import { cellText } from "./labels.js";
import { nameOf } from "./names.js";
import { t } from "./texts.js";

/** @param {Context} context @param {Row} row */
export function timingDialog({ api, model, say }, row) {
  const status = h("p", { role: "status" });
  /** @type {{column: string} | undefined} */
  let running;
  let isStopping = false;

  /** @param {string} direction @param {string} column */
  const start = async (direction, column) => {
    const run = (running = { column });
    draw(t("motor_runs"));
    const { bus, board, key } = row;
    try {
      await api.call("start_timing", { entry_id: bus.id, board: board.id, key, direction });
    } catch (error) {
      if (running !== run) return;
      running = undefined;
      draw(api.explain(error));
    }
  };
  const stop = async () => {
    if (!running || isStopping) return;
    const { column } = running;
    isStopping = true;
    try {
      /** @type {{seconds: number | null}} */
      const { seconds } = await api.call("stop_timing", {});
      // Closing the dialog stops the cover wherever it is, which is no time of a whole run.
      if (seconds && element.open) model.set([[row, column, seconds]]);
      running = undefined;
      draw(seconds ? "" : t("timing_failed"));
    } catch (error) {
      // The motor may still be running, so Stop stays.
      if (element.open) draw(api.explain(error));
      else say(api.explain(error));
    } finally {
      isStopping = false;
    }
  };

  const runs = Object.entries(model.roleOf(row)?.timed_runs ?? {}).map(([direction, column]) => {
    const starter = button("", ({ detail: clicks }) => {
      // Stop turns into Start, which a double click or a key that is held must not reach.
      if (running) stop();
      else if (clicks < 2) start(direction, column);
    });
    starter.onkeydown = (event) => {
      if (event.repeat && event.key === "Enter") event.preventDefault();
    };
    return { direction, column, starter, time: h("span") };
  });
  const draw = (/** @type {string} */ news) => {
    const cells = model.cellsOf(model.rows.get(row.id) ?? row);
    for (const { direction, column, time, starter } of runs) {
      const isRunning = running?.column === column;
      setText(time, t("pair", cellText(model, row, cells, column, String)));
      setText(starter, isRunning ? t("stop") : t(`start_${direction}`));
      starter.className = isRunning ? "primary" : "";
      starter.disabled = Boolean(running) && !isRunning;
    }
    setText(status, news);
  };
  const element = modal(
    t("timing_title", { name: nameOf(model, row.id) }),
    [
      h("p", {}, t("timing_hint")),
      ...runs.map(({ time, starter }) => h("div", { className: "run" }, starter, time)),
      status,
    ],
    [button(t("close"), () => element.close())],
  );
  element.addEventListener("close", stop);
  draw("");
  return element;
}
