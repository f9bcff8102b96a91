"""Turns a file's bytes into text."""

import chardet

from ..errors import validation_error

# The longest wiring list in UTF-16. In base64 it still fits a websocket message.
MOST_BYTES = 2_000_000
# What spreadsheets save in, under the names that chardet gives.
ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16-le", "utf-16-be", "gb18030", "big5hkscs"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257"),
)


def decode(data: bytes, encoding: str | None) -> dict[str, str]:
    """Return the text and its encoding, which is guessed if none is given.

    What does not fit the encoding is replaced, so that the user sees where it is
    wrong. An import refuses such a text.
    """
    if len(data) > MOST_BYTES:
        raise validation_error("too_many_bytes", most=MOST_BYTES // 1_000_000)
    if encoding is None:
        guess = chardet.detect(data, max_bytes=MOST_BYTES, compat_names=False)
        encoding = guess["encoding"]
    if encoding is None:
        raise validation_error("binary_file")
    try:
        return {"text": data.decode(encoding, "replace"), "encoding": encoding}
    except LookupError, ValueError:
        raise validation_error("encoding_unknown", encoding=encoding) from None
