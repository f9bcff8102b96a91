"""A file's bytes, as the import dialog has them read."""

from base64 import b64encode
import codecs

import pytest

from custom_components.relay_io.editing.decoding import MOST_BYTES

HEADER = "channel;name;area\r\n"


@pytest.fixture
async def decode(rig, connect):
    rig.board()
    await rig.start()
    return lambda data, **fields: connect().send(
        "decode", data=b64encode(data).decode(), **fields
    )


async def test_short_lists_are_read_as_they_were_saved(decode):
    for encoding, row in [
        ("utf-8", "Küche;Büro"),
        ("utf-8-sig", "Küche;Büro"),
        ("utf-16", "Küche;Büro"),
        ("utf-16-le", "厨房灯;客厅"),
        ("gbk", "厨房灯;客厅"),
        ("big5", "廚房燈;客廳"),
        ("cp1250", "Światło łazienka;Piętro"),
        ("cp1251", "Свет кухня;Гостиная"),
        ("cp1252", "Lumière entrée;Séjour"),
        ("utf-8", "Hall;Hall\r\n" * 20_000 + "R2;Küche;Büro"),
    ]:
        text = f"{HEADER}R1;{row}\r\n"
        data = text.encode(encoding)
        guessed = (await decode(data))["result"]
        assert guessed["text"] == text, encoding
        assert (await decode(data, encoding=guessed["encoding"]))["result"] == guessed


async def test_the_user_can_choose_each_encoding_that_is_offered(decode, connect):
    described = (await connect().send("describe", language="en"))["result"]
    assert described["most_bytes"] == MOST_BYTES
    assert all(codecs.lookup(name).name == name for name in described["encodings"])

    data = "Baño".encode("cp1252")
    assert (await decode(data, encoding="cp1252"))["result"]["text"] == "Baño"
    assert (await decode(data, encoding="utf-8"))["result"]["text"] == "Ba\ufffdo"


async def test_what_cannot_be_read_is_explained(decode, connect):
    for data, fields, key in [
        (b"x" * (MOST_BYTES + 1), {}, "too_many_bytes"),
        (b"PK\3\4\0\0\1\2" * 50, {}, "binary_file"),
        *(
            (b"x", {"encoding": name}, "encoding_unknown")
            for name in ("klingon", "", "hex", "idna", "a\0")
        ),
    ]:
        assert (await decode(data, **fields))["error"]["translation_key"] == key
    for data in ("no base64!", "ä"):
        reply = await connect().send("decode", data=data)
        assert reply["error"]["code"] == "invalid_format"
