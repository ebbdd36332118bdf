"""Photographs of an inspection."""

from pathlib import Path

from tracer._support.encodings import read_bytes
from tracer._support.record import Record
from tracer.errors import InputError

LARGEST_PHOTOGRAPH = 30 << 20  # bytes
# Formats that a browser shows as a picture and never runs, by their first bytes.
PICTURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}
PHOTOGRAPH_KINDS = ("visual", "el", "uv", "ir")


class Photograph(Record):
    kind: str
    name: str
    media_type: str
    content: bytes


def read_photograph(path: Path, kind: str) -> Photograph:
    content = read_bytes(path, LARGEST_PHOTOGRAPH)
    media_type = next((name for mark, name in PICTURES.items() if content.startswith(mark)), None)
    if media_type is None or kind not in PHOTOGRAPH_KINDS:
        raise InputError(f"{path.name} must be a PNG, JPEG or GIF picture, of the kind {', '.join(PHOTOGRAPH_KINDS)}.")
    return Photograph(kind=kind, name=path.name, media_type=media_type, content=content)
