// The import of a wiring list. Its text stays until it is saved, however the dialog is closed.

/** @import { Context } from "./review.js" */
import { button, h, select } from "./dom.js";
import { ListEditor } from "./list_editor.js";
import { Review } from "./review.js";
import { t } from "./texts.js";

const TYPING_MS = 400;
let unsavedText = "";

/** @param {Context} context @param {string} [pasted] */
export function importDialog(context, pasted) {
  const { api, bus, model } = context;
  const { most_characters: most, most_bytes, encodings } = model.description;
  const tooLarge = t("too_large", { most });
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt", ariaLabel: t("choose_file") });
  const encoding = select(
    encodings.map((each) => [each, `${t(`encoding_${each}`)} (${each})`]),
    encodings[0],
    {},
  );
  const encodingField = h("label", { className: "check", hidden: true }, t("encoding"), encoding);
  /** @type {File | undefined} */
  let chosen;
  let timer = 0;
  let reads = 0;
  let asRead = { text: "", encoding: "" };
  let makesNewIds = false;

  const check = () => (editor.text.length > most ? review.clear(tooLarge) : review.refresh());
  const editor = new ListEditor(() => {
    unsavedText = editor.text;
    review.outdate();
    clearTimeout(timer);
    timer = setTimeout(check, TYPING_MS);
  });
  /** @param {{encoding?: string}} choice */
  const decode = async (choice) => {
    const read = ++reads;
    if (!chosen) return;
    if (chosen.size > most_bytes) return review.clear(tooLarge);
    review.clear();
    try {
      /** @type {{text: string, encoding: string}} */
      const decoded = await api.call("decode", { data: await inBase64(chosen), ...choice });
      if (read !== reads) return;
      if (![...encoding.options].some(({ value }) => value === decoded.encoding)) {
        encoding.add(new Option(decoded.encoding));
      }
      encoding.value = decoded.encoding;
      encodingField.hidden = false;
      unsavedText = editor.text = decoded.text;
      asRead = { text: editor.text, encoding: decoded.encoding };
      check();
    } catch (error) {
      if (read === reads) review.clear(api.explain(error));
    }
  };
  encoding.onchange = () => {
    const mayRead = editor.text === asRead.text || confirm(t("read_again_question"));
    if (mayRead) decode({ encoding: encoding.value });
    else encoding.value = asRead.encoding;
  };
  file.onchange = () => {
    chosen = file.files?.[0] ?? chosen;
    makesNewIds = false;
    decode({});
  };
  // So that the same file can be chosen again, once it has been put right.
  file.onclick = () => (file.value = "");
  const makeNewIds = () => {
    makesNewIds = true;
    review.refresh();
  };

  unsavedText = editor.text = pasted ?? unsavedText;
  const review = new Review(context, {
    title: t("import_title"),
    command: "import",
    inputs: [
      h("p", {}, t("import_hint")),
      h("div", { className: "bar" }, file, encodingField),
      editor.element,
    ],
    fields() {
      if (!editor.text.trim()) return undefined;
      const csv = editor.text.slice(0, most + 1);
      return { entry_id: bus.id, csv, ...(makesNewIds && { new_ids: true }) };
    },
    offers: (report) => report.can_make_new_ids && button(t("make_new_ids"), makeNewIds),
    onreport: (report) => editor.mark(report.faults.map((fault) => fault.line)),
    goToLine: (line) => editor.goTo(line),
    onsaved: () => (unsavedText = ""),
  });
  review.element.classList.add("import");
  return review;
}

/** @param {File} file @returns {Promise<string>} */
function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(";base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}
