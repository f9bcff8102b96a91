// The page's texts, in the user's language.

/** @type {Record<string, string>} */
let texts = {};

/** @param {Record<string, string>} loaded */
export function setTexts(loaded) {
  texts = loaded;
}

/** @param {string} key */
export function hasText(key) {
  return key in texts;
}

/** @param {string} key @param {Record<string, unknown>} values */
export function t(key, values = {}) {
  return (texts[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => String(values[name] ?? ""));
}
