"""Tell the curves of files apart that have the same name in different folders."""

import os
from collections.abc import Iterable
from pathlib import Path


def telling_folders(paths: Iterable[Path]) -> dict[Path, str]:
    """For each file that has a namesake elsewhere, the fewest of its last folders that differ, such as "june/"."""
    namesakes: dict[str, list[Path]] = {}
    for path in paths:
        namesakes.setdefault(path.stem, []).append(path)
    found: dict[Path, str] = {}
    for group in namesakes.values():
        if len(group) == 1:
            continue
        folders = {path: Path(os.path.abspath(path)).parent.parts for path in group}  # noqa: PTH100 (links stay)
        distinct = set(folders.values())
        if len(distinct) == 1:
            continue
        depth = 1
        while len({parts[-depth:] for parts in distinct}) < len(distinct):
            depth += 1
        found |= {path: Path(*parts[-depth:]).as_posix().rstrip("/") + "/" for path, parts in folders.items()}
    return found
