// Taking over from `modbus:`: the review of what is proposed, and then what to do to the YAML.

/** @import { Api } from "./api.js" */
/** @import { Context } from "./review.js" */
/** @import { Proposal, YamlEdit } from "./types.js" */
import { button, checkbox, fill, h, modal } from "./dom.js";
import { Review } from "./review.js";
import { t } from "./texts.js";

/** @param {Omit<Context, "bus">} context @param {() => void} onsaved */
export function takeoverDialog(context, onsaved) {
  /** The units that stay in the YAML. At first the server chooses. @type {Set<string> | undefined} */
  let left;
  const choices = h("div", { className: "report" });

  /** @param {Proposal["units"][number]} unit */
  const choice = ({ name, count, is_taken, is_silent }) =>
    checkbox(t(is_silent ? "unit_silent" : "unit", { name, count }), is_taken, (checked) => {
      if (checked) left?.delete(name);
      else left?.add(name);
      review.refresh();
    });
  const review = new Review(context, {
    title: t("takeover"),
    command: "takeover",
    inputs: [h("p", {}, t("takeover_hint")), choices],
    fields: () => ({ left: left && [...left] }),
    onreport(report) {
      if (left) return;
      const { units } = /** @type {Proposal} */ (report);
      left = new Set(units.filter((unit) => !unit.is_taken).map((unit) => unit.name));
      fill(choices, ...units.map(choice));
    },
    offers(report) {
      const { buses, edits } = /** @type {Proposal} */ (report);
      const lines = buses.map((bus) => h("p", {}, t("new_bus", bus)));
      const yaml = h("details", {}, h("summary", {}, t("yaml_after")), ...edits.map(yamlEdit));
      return buses.length > 0 && h("div", { className: "report" }, ...lines, yaml);
    },
    onsaved,
  });
  return review;
}

/**
 * Shows what is left to do, and restarts only once the files have it.
 * @param {Api} api
 * @param {() => void} reviewAgain
 */
export function yamlDialog(api, reviewAgain) {
  const body = h("div", { className: "report", ariaLive: "polite" }, t("checking"));
  const fault = (/** @type {string} */ text) => h("p", { className: "fault", role: "alert" }, text);
  /** @param {boolean} mayRestart */
  const look = async (mayRestart) => {
    try {
      /** @type {YamlEdit[]} */
      const edits = await api.call("takeover_edits", {});
      fill(
        body,
        mayRestart && edits.length > 0 && fault(t("yaml_not_edited")),
        h("p", {}, t(edits.length ? "yaml_hint" : "yaml_edited")),
        ...edits.map(yamlEdit),
      );
      if (!mayRestart || edits.length) return;
      const call = { type: "call_service", domain: "homeassistant", service: "restart" };
      await api.getHass().callWS(call);
      dialog.close();
    } catch (error) {
      if (api.wasCutOff(error)) return dialog.close();
      const { translation_key } = /** @type {{ translation_key?: string }} */ (error);
      const again = button(t("new_review"), () => {
        dialog.close();
        reviewAgain();
      });
      fill(body, fault(api.explain(error)), translation_key === "yaml_changed" && again);
    }
  };
  const dialog = modal(
    t("finish_takeover"),
    [body],
    [button(t("later"), () => dialog.close()), button(t("restart"), () => look(true), "primary")],
  );
  look(false);
  return dialog;
}

/** @param {YamlEdit} edit */
function yamlEdit({ yaml, ...where }) {
  const text = h("textarea", {
    value: yaml,
    readOnly: true,
    wrap: "off",
    rows: Math.min(yaml.split("\n").length, 16),
    ariaLabel: where.hub,
    // A page without HTTPS has no clipboard to write to.
    onfocus: () => text.select(),
  });
  const says = h("p", {}, t(yaml ? "replace_hub" : "delete_hub", where));
  return h("div", { className: "report yaml" }, says, yaml && text);
}
