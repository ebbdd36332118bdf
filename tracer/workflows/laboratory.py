"""The laboratory that issues the reports."""

import os
from pathlib import Path

from tracer._support.folders import SHIPPED
from tracer.errors import InputError, TracerError
from tracer.files.laboratory import FILE_NAMES, Laboratory, laboratory_file, read_laboratory
from tracer.files.writers.whole_file import whole_file


def write_laboratory_file() -> Path:
    """Put the commented example into the configuration folder."""
    path = laboratory_file()
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and was left as it is. Edit it, then run `tracer laboratory show`.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TracerError(f"{path.parent} cannot be made: {error.strerror or error}.") from error
    with whole_file(path) as partial:
        partial.write_bytes((SHIPPED / FILE_NAMES[0]).read_bytes())
    return path


def laboratory() -> Laboratory:
    found = read_laboratory()
    if not found.file:
        raise InputError(f"There is no {laboratory_file()}. Write it with `tracer laboratory init`.")
    return found
