import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";

import { guessEncoding } from "../../custom_components/relay_io/panel/page/encoding.js";

const HEAD = Buffer.from("channel,name\r\n" + "relay_1,Hall\r\n".repeat(100) + "relay_2,");

for (const [name, hex, language] of [
  ["Küche", "4bc3bc636865", "zh-Hans"],
  ["Küche", "4bfc636865", "en"],
  ["Größe", "4772f6df65", "de"],
  ["Éclairage séjour", "c9636c6169726167652073e96a6f7572", "fr"],
  ["°C", "b043", "en"],
  ["灯", "b5c6", "en"],
  ["LED客厅灯", "4c4544bfcdccfcb5c6", "de"],
  ["厨房", "b3f8b7bf", "zh-Hans"],
  ["燈", "bf4f", "zh-Hant"],
  ["Кухня", "caf3f5edff", "ru"],
  ["Łazienka", "a3617a69656e6b61", "pl"],
]) {
  test(`${name} as ${hex}, for a user in ${language}`, () => {
    const bytes = Buffer.concat([HEAD, Buffer.from(hex, "hex")]);
    const text = new TextDecoder(guessEncoding(bytes, language)).decode(bytes);
    assert.equal(text.split(",").at(-1), name);
  });
}

test("UTF-16, with and without its mark", () => {
  for (const text of ["\uFEFFchannel", "channel"]) {
    assert.equal(guessEncoding(Buffer.from(text, "utf16le"), "en"), "utf-16le");
    assert.equal(guessEncoding(Buffer.from(text, "utf16le").swap16(), "en"), "utf-16be");
  }
});
