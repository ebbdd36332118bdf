"""Read a TOML file into a validated model, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from tracer._support.encodings import decode, read_bytes
from tracer.errors import InputError

T = TypeVar("T")
LARGEST_TOML = 1 << 22  # bytes
QUOTED_CHARACTERS = 60
# What a faulty line may hold, with the remedy; the first that matches is given.
HINTS = {
    "[“”‘’]": " Use straight quotes.",
    r"=\s*-?\d+,\d": " Write decimals with a point.",
    r"\\": " Put a Windows path in single quotes.",
    r"=\s*[A-Za-z]": " Put text in quotes, and write true and false in small letters.",
}
UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST_TOML)).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        place = f", at `{line[:QUOTED_CHARACTERS]}`" if line else ""
        hint = next((advice for pattern, advice in HINTS.items() if re.search(pattern, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}{place}.{hint}") from error


def _known_keys(schema: Any) -> Iterator[str]:
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        for part in schema.values():
            yield from _known_keys(part)


def _remedy_for_unknown(name: str, adapter: TypeAdapter[Any]) -> str:
    near = difflib.get_close_matches(name.lower(), set(_known_keys(adapter.json_schema())), n=1)
    if not near:
        return "remove it."
    if near[0] == name:
        return "move it to its own section."
    return f'did you mean "{near[0]}"?'


def _problem(error: Mapping[str, Any], adapter: TypeAdapter[Any]) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] in UNKNOWN_KEY:
        return f'the key "{key}" is unknown; {_remedy_for_unknown(str(error["loc"][-1]), adapter)}'
    if error["type"] == "missing":
        return f'the key "{key}" is missing; add it.'
    if error["type"] == "value_error":
        place = f'in "{key}", ' if key else ""
        reason = error["msg"].removeprefix("Value error, ")
        ending = "" if reason.endswith("?") else "."
        return f"{place}{reason}{ending}"
    return f'"{key}" is {error["input"]!r}, but {error["msg"].replace("Input", "it", 1)}.'


def validate(kind: type[T], data: Any, path: Path | str) -> T:
    adapter = TypeAdapter(kind)
    try:
        return adapter.validate_python(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        errors = failure.errors()
        cause = next((error for error in errors if error["type"] in UNKNOWN_KEY), errors[0])
        raise InputError(f"{path}: {_problem(cause, adapter)}") from failure
