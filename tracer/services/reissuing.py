"""Remember that a report was replaced, so that it is not replaced twice.

A file in the data folder does that for this computer, whatever the database. The change log does it for a shared one.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tracer._support.folders import data_folder
from tracer.services.reading import opened_to_look_up
from tracer.store.database import Location
from tracer.store.reissues import already_replaced, check_not_replaced, logged_reissue

FOLDER = "replaced-reports"


@contextmanager
def _noted_here(old: str, new: str) -> Iterator[bool]:
    """Gives False if the data folder cannot be written."""
    note = data_folder() / FOLDER / old
    try:
        note.parent.mkdir(parents=True, exist_ok=True)
        with note.open("x", encoding="ascii") as file:  # only one process can make it
            file.write(new)
    except OSError as error:
        if isinstance(error, FileExistsError) and note.is_file():
            raise already_replaced(old, note.read_text("ascii", "replace").strip() or "another report") from None
        is_noted = False
    else:
        is_noted = True
    try:
        yield is_noted
    except BaseException:
        if is_noted:
            note.unlink(missing_ok=True)
        raise


@contextmanager
def replacing(old: str, new: str, reason: str | None, db: Location) -> Iterator[bool]:
    """Write the new report inside this. If that fails, the old one stands. Gives whether anything could be noted."""
    with ExitStack() as stack:
        is_noted = stack.enter_context(_noted_here(old, new))
        database = stack.enter_context(opened_to_look_up(db))
        if database and database.read_only:
            check_not_replaced(database, old)
        elif database:
            stack.enter_context(logged_reissue(database, old, new, reason))
            is_noted = True
        yield is_noted
