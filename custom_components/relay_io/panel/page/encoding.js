// Turns a spreadsheet's file into text. A file does not say how it is encoded, so the dialog
// shows the guess, and lets the user change it.

export const ENCODINGS = [
  ...["utf-8", "utf-16le", "utf-16be", "gb18030", "big5"],
  ...["windows-1250", "windows-1251", "windows-1252", "windows-1253", "windows-1254"],
  "windows-1257",
];

// What Windows saves in, where it is not Western European.
const CODE_PAGES = Object.entries({
  gb18030: /^zh(?!-Hant)/,
  big5: /^zh-Hant/,
  "windows-1250": /^(cs|hr|hu|pl|ro|sk|sl)\b/,
  "windows-1251": /^(bg|ru|uk)\b/,
  "windows-1253": /^el\b/,
  "windows-1254": /^tr\b/,
  "windows-1257": /^(et|lt|lv)\b/,
});

/** @param {Uint8Array} bytes @param {string} encoding */
function strictly(bytes, encoding) {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** @param {Uint8Array} bytes @param {string} language the user's */
export function guessEncoding(bytes, language) {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  if (strictly(bytes, "utf-8") !== undefined) return "utf-8";
  const local = CODE_PAGES.find(([, speakers]) => speakers.test(language))?.[0];
  if (local) return local;
  // Common Chinese characters are pairs of high bytes. Accented letters mostly stand alone.
  const high = bytes.filter((byte) => byte >= 0x80).length;
  const alone = bytes.filter(
    (byte, at) => byte >= 0x80 && !(bytes[at - 1] >= 0x80 || bytes[at + 1] >= 0x80),
  ).length;
  const chinese = alone * 10 <= high && strictly(bytes, "gb18030");
  return chinese && !/[a-z]\p{Script=Han}[a-z]/u.test(chinese) ? "gb18030" : "windows-1252";
}
