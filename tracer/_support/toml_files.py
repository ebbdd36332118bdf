"""Read a TOML file into a validated model, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from tracer._support.encodings import decode, read_bytes
from tracer.errors import InputError

T = TypeVar("T")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, 1 << 22)).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        hints = {
            "[“”‘’]": " Use straight quotes.",
            r"=\s*-?\d+,\d": " Write decimals with a point.",
            r"\\": " Put a Windows path in single quotes.",
            r"=\s*[A-Za-z]": " Put text in quotes, and write true and false in small letters.",
        }
        hint = next((advice for pattern, advice in hints.items() if re.search(pattern, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}{f', at `{line[:60]}`' if line else ''}.{hint}") from error


def _known_keys(schema: Any) -> Iterator[str]:
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        for part in schema.values():
            yield from _known_keys(part)


def validate(kind: type[T], data: Any, path: Path | str) -> T:
    adapter = TypeAdapter(kind)
    try:
        return adapter.validate_python(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        unknown = ("extra_forbidden", "unexpected_keyword_argument")
        error = min(failure.errors(), key=lambda e: e["type"] not in unknown)
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
        if error["type"] in unknown:
            near = difflib.get_close_matches(str(error["loc"][-1]).lower(), set(_known_keys(adapter.json_schema())), 1)
            remedy = "remove it"
            if near:
                remedy = "move it to its own section" if near[0] == error["loc"][-1] else f'did you mean "{near[0]}"?'
            problem = f'the key "{key}" is unknown; {remedy}'
        elif error["type"] == "missing":
            problem = f'the key "{key}" is missing; add it'
        elif error["type"] == "value_error":
            problem = (f'in "{key}", ' if key else "") + error["msg"].removeprefix("Value error, ")
        else:
            problem = f'"{key}" is {error["input"]!r}, but {error["msg"].replace("Input", "it", 1)}'
        raise InputError(f"{path}: {problem}{'' if problem.endswith('?') else '.'}") from failure
