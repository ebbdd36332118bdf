"""Bytes as people save them, to text."""

import codecs
import re
import unicodedata
from pathlib import Path

from tracer.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
LARGEST_FILE = 1 << 30


def read_bytes(path: Path, limit: int = LARGEST_FILE) -> bytes:
    try:
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{path} is {size / 2**20:.0f} MB, and the limit is {limit / 2**20:.0f} MB. Split it.")
        with path.open("rb") as file:
            return file.read(size or limit)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error


def _legacy(data: bytes) -> str:
    """Western text has its accents singly among ASCII; longer runs suggest another script."""
    lines = [line for line in data[:200_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    as_utf8 = sample.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") <= sum(not character.isascii() for character in as_utf8) and b"\xc3" in sample:
        return data.decode(errors="replace")  # UTF-8 with a stray byte
    if not re.search(rb"[\x80-\xff]{4}", sample):
        # The degree sign and the square tell DOS and old Mac files from Windows ones.
        if re.search(rb"\xf8C\b|m\xfd", sample):
            return data.decode("cp850")
        if re.search(rb"\xa1C\b", sample):
            return data.decode("mac_roman")
        return data.decode("cp1252", errors="replace")
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]).best()
    return data.decode(best.encoding if best else "cp1252", errors="replace")


def decode(data: bytes) -> str:
    """With every line end as a newline."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace") if encoding else _legacy(data)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").rstrip("\x1a\x00")
