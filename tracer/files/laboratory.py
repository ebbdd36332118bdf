"""Read `laboratory.toml`: who issues the reports."""

import codecs
import difflib
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracer._support.encodings import decode, read_bytes
from tracer._support.folders import config_folder
from tracer._support.toml_files import LARGEST_TOML, read_toml
from tracer.errors import InputError

FILE_NAMES = ("laboratory.toml", "laboratory.toml.txt", "lab.toml")  # Notepad adds the .txt, and Windows hides it
LARGEST_LOGO = 20 << 20  # bytes
LOGO_PIXELS = 900  # of its longer side: sharp in print, and light in a report
LOGO_FORMATS = ("PNG", "JPEG")
LONGEST_VALUE = 300  # characters; more would push the verdict off the first page
MOST_ADDRESS_LINES = 8
SPELLINGS = {
    "name": ("laboratory", "lab", "organisation", "organization", "company", "institute", "institution"),
    "address": ("adress", "addr", "postal_address", "street", "postcode", "zip", "city", "country"),
    "logo": ("logo_file", "logo_path", "image"),
    "place": ("location", "site", "place_of_test", "test_site"),
    "phone": ("telephone", "tel"),
    "email": ("e_mail", "mail"),
    "website": ("web", "url", "homepage"),
    "accreditation": ("accredited",),
    "signatory": ("signer", "signed_by", "authorised_by", "authorized_by", "approved_by", "signature", "signatories"),
    "title": ("role", "function", "position", "job_title"),
}
KEYS = {spelling: key for key, others in SPELLINGS.items() for spelling in (key, *others)}


@dataclass(frozen=True)
class Laboratory:
    """An empty text was not stated. `file` is None if there is none. `picture` is the `logo` file as a PNG."""

    file: Path | None = None
    name: str = ""
    address: str = ""  # may have several lines
    logo: str = ""
    place: str = ""
    phone: str = ""
    email: str = ""
    website: str = ""
    accreditation: str = ""
    signatory: str = ""
    title: str = ""
    picture: bytes = field(default=b"", repr=False)


def laboratory_file() -> Path:
    """The one that is there, or else where it belongs."""
    present = {path.name.lower(): path for path in sorted(config_folder().glob("[Ll][Aa][Bb]*"))}
    return next((present[name] for name in FILE_NAMES if name in present), config_folder() / FILE_NAMES[0])


def _meaning(written: str, section: str, path: Path) -> str:
    word = re.sub(r"[\s-]+", "_", written.strip().lower())
    owner, _, rest = word.partition("_")
    if word not in KEYS and rest and KEYS.get(owner) in ("name", "signatory"):  # lab_name, signatory_title
        section, word = KEYS[owner], rest
    if word not in KEYS:
        near = difflib.get_close_matches(word, KEYS, n=1)
        remedy = f'did you mean "{KEYS[near[0]]}"?' if near else f"the keys are {', '.join(SPELLINGS)}."
        raise InputError(f'{path}: the key "{written}" is unknown; {remedy}')
    return "signatory" if (section, word) == ("signatory", "name") else KEYS[word]


def _lines(value: Any, written: str, path: Path) -> list[str]:
    parts = value if isinstance(value, list) else [value]
    if any(isinstance(part, bool) or not isinstance(part, str | int) for part in parts):
        raise InputError(f'{path}: "{written}" must be text in quotes, and is {value!r}.')
    if any(re.search(r"[\x00-\x08\x0c\x0e-\x1f]", str(part)) for part in parts):
        raise InputError(f'{path}: "{written}" holds a control character. Put a Windows path in single quotes.')
    return [" ".join(line.split()) for part in parts for line in str(part).splitlines() if line.strip()]


def _entries(table: Mapping[str, Any], section: str, path: Path) -> Iterator[tuple[str, list[str]]]:
    """Keys may stand in their section or outside it."""
    for written, value in table.items():
        key = _meaning(written, section, path)
        is_tables = isinstance(value, list) and value and all(isinstance(part, dict) for part in value)
        if is_tables or isinstance(value, dict):
            for inner in value if is_tables else [value]:
                yield from _entries(inner, key, path)
        elif key == "logo" and isinstance(value, str):
            _lines(value, written, path)
            yield key, [value.strip()] if value.strip() else []  # a file's name keeps its spaces
        else:
            yield key, _lines(value, written, path)


def _check_encoding(path: Path) -> None:
    """A code page can only be guessed from so few letters, and a wrong guess would put a wrong name on reports."""
    content = read_bytes(path, LARGEST_TOML)
    text = decode(content)
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in content
    is_utf8 = "\ufffd" not in content.decode(errors="replace")
    is_western = text == content.decode("cp1252", "replace") and re.fullmatch(r"[\x00-\x7f\xa0ªº°À-ÿ–’]*", text)
    if not (is_wide or is_utf8 or is_western):
        raise InputError(f"{path} is not in UTF-8, so its letters could be misread. Save it with the encoding UTF-8.")


def _values(path: Path) -> dict[str, str]:
    _check_encoding(path)
    lines: dict[str, list[str]] = {}
    for key, own in _entries(read_toml(path), "", path):
        if own and lines.get(key) and key != "address":
            raise InputError(f'{path}: "{key}" is given twice, as "{lines[key][0]}" and "{own[0]}". Keep one.')
        lines.setdefault(key, []).extend(own)
    if len(lines.get("address", ())) > MOST_ADDRESS_LINES:
        raise InputError(f"{path}: the address has over {MOST_ADDRESS_LINES} lines. Join some of them with commas.")
    values = {key: ("\n" if key == "address" else ", ").join(own) for key, own in lines.items()}
    for key, value in values.items():
        if len(value) > LONGEST_VALUE and key != "logo":
            raise InputError(f'{path}: "{key}" has {len(value)} characters. Shorten it to {LONGEST_VALUE}.')
    return values


def _logo(name: str, beside: Path) -> bytes:
    """Upright, on white, and small enough, whatever its colour model."""
    from PIL import Image, ImageOps

    path = beside.parent / Path(name.replace("\\", "/")).expanduser()
    try:
        content = read_bytes(path, LARGEST_LOGO)
    except InputError as error:
        reason = str(error).removesuffix(" Split it.")
        raise InputError(f'{reason} Correct "logo" in {beside}, or leave it empty.') from error
    try:
        picture = ImageOps.exif_transpose(Image.open(io.BytesIO(content), formats=LOGO_FORMATS))
        assert picture
        if picture.mode.startswith("I"):  # 16 bits of grey, which a plain conversion would clip to white
            picture = picture.convert("I").point(lambda level: level / 256).convert("L")
        picture = picture.convert("RGBA")
        picture.thumbnail((LOGO_PIXELS, LOGO_PIXELS))
    except Exception as error:  # Pillow has many ways to say that a picture is damaged
        raise InputError(
            f'The logo {path} is no PNG or JPEG picture, or is damaged. Save it as one, or empty "logo" in {beside}.'
        ) from error
    png = io.BytesIO()
    Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB").save(png, "PNG")
    return png.getvalue()


def read_laboratory() -> Laboratory:
    path = laboratory_file()
    if not path.exists():
        return Laboratory()
    values = _values(path)
    return Laboratory(path, picture=_logo(values["logo"], path) if values.get("logo") else b"", **values)
