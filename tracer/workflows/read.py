"""See what files hold and how they are read, and keep the flags that made them work."""

import os
from collections.abc import Iterable
from typing import Any

from tracer.errors import InputError
from tracer.files import saved_formats
from tracer.services.file_contents import KINDS, FileContents
from tracer.services.finding_curves import expand
from tracer.services.previewing import Previewer, section_of


def read(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    kind: str | None = None,
    save_format: str | None = None,
    **reading: Any,
) -> list[FileContents]:
    """Show what is found in files of curves, tracking logs, key points or weather. Nothing is stored.

    Parameters
    ----------
    files : str, Path or a list of them
        Files, folders or globs.
    kind : str, optional
        "curves", "logs", "key-points" or "weather". By default each file's content decides.
    save_format : str, optional
        Keep the reading arguments under this name, for `format=`, if every file was read. `module` is not kept.
    **reading
        `format`, a saved format's name or file, and any argument of `ReadOptions` or flag for weather, such as
        `current_unit="mA"` or `wind_column="none"`.

    Returns
    -------
    list of FileContents
        One for each file. A refused file has its `error`, and the tables that were seen.

    Raises
    ------
    InputError
        If an argument is wrong, or the format is unknown or faulty.
    """
    if kind not in (None, *KINDS):
        raise InputError(f'There is no kind of file "{kind}". Choose from {", ".join(KINDS)}.')
    if save_format is not None:
        saved_formats.path_to_save(save_format)
    previewer = Previewer(reading, kind)
    found: list[FileContents] = []
    items = [files] if isinstance(files, str | os.PathLike) else files
    for item in (os.fspath(own) for own in items):
        try:
            found += map(previewer.contents, expand(item))
        except InputError as error:
            found.append(FileContents(item, error=str(error)))
    if not found:
        raise InputError("No file is named. Give a file, a folder or a glob.")
    if save_format is not None and not any(own.error for own in found):
        sections = {section_of(own.kind) for own in found if own.kind}
        saved_formats.save_format(save_format, {section: previewer.flags[section] for section in sections})
    return found
