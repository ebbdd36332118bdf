"""Write a file whole or not at all, in a format that its extension names."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tracer.errors import InputError, TracerError


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Write beside the target and rename, so that a failure leaves any old file as it was."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written: its folder does not exist, or it is a folder itself.")
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise TracerError(f"{path} cannot be written: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def require_format(path: Path, formats: Sequence[str]) -> str:
    if path.suffix.lower() not in formats:
        raise InputError(f"The format follows the extension of {path.name}; choose from {', '.join(formats)}.")
    return path.suffix.lower()
