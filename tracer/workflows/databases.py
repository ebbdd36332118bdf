"""Back up, restore, check and copy a database, and read its log of changes."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tracer._support.overwriting import check_output
from tracer.curve import Json
from tracer.errors import InputError, StoreError
from tracer.selection import When
from tracer.services.change_filter import ChangeFilter
from tracer.services.modules import database_exists
from tracer.services.reading import opened_to_read
from tracer.services.stored_curves import opened
from tracer.store.backups import make_backup, refusal
from tracer.store.changes import Change, load_changes
from tracer.store.database import DamagedError, Database, Location, database_url, describe, explained
from tracer.store.maintenance import Verified, check_empty, copy_tables, verify
from tracer.store.restore import Confirm, Restored, restore_backup
from tracer.store.spool import Spool
from tracer.store.sqlite_files import check_no_log, draft_of, publish, size_of


def _existing(db: Location) -> Location:
    if not database_exists(db):
        raise InputError(f"There is no such database yet: {describe(database_url(db))}. Check --db or TRACER_DB.")
    return db


def backup(target: str | Path, db: Location = None) -> Path:
    """Copy the database to a new SQLite file, and verify that. Safe while a campaign writes.

    Parameters
    ----------
    target : str or Path
        A file that does not exist yet. It appears only if the copy is sound.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. An older schema is not migrated for this.

    Returns
    -------
    Path
        The backup.
    """
    target = Path(target)
    if target.exists():
        raise InputError(f"{target} exists already, and was left as it is. Choose another name.")
    check_output(target, _existing(db))
    try:
        source = Database(db, as_found=True)
    except DamagedError as error:
        raise refusal(describe(database_url(db)), error) from error
    with source:
        if not source.missing and Spool(db).count():
            with suppress(StoreError), opened(db):  # what waited belongs in the backup
                pass
    with Database(db, as_found=True) as source:
        make_backup(source, target)
    return target


def restore(
    file: str | Path, db: Location = None, *, reason: str | None = None, confirm: Confirm | None = None
) -> Restored:
    """Replace the database by a backup, which is verified first. What is replaced is kept, in the file `kept`.

    Parameters
    ----------
    file : str or Path
        The backup. It is only read.
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL. It may be missing or damaged, but not open in any program.
    reason : str, optional
        For the log of changes.
    confirm : callable, optional
        Gets what would be returned before anything is replaced, and raises to prevent that.

    Returns
    -------
    Restored
        How many curves the database has now, and where the old one is kept.
    """
    return restore_backup(Path(file), db, confirm or (lambda _: None), reason)


def check(db: Location = None) -> Json:
    """Verify the database's structure and every checksum, and change nothing. `ok` is the verdict.

    Parameters
    ----------
    db : str or Path, optional
        A SQLite file or a PostgreSQL URL.
    """
    name = describe(database_url(_existing(db)))
    try:
        with Database(db, as_found=True) as database:
            found = verify(database)
    except DamagedError as error:
        remedy = "Restore a backup with `tracer db restore`."
        found = Verified(problems=[f"{name} is damaged, cut short or no database at all. {error.fault} {remedy}"])
    return {
        "database": name,
        "curves": found.curves,
        "damaged": found.damaged,
        "problems": found.problems,
        "ok": found.ok,
        "spooled": Spool(db).count(),
    }


def _copy_to_new_file(source: Database, file: Path) -> dict[str, int]:
    check_no_log(file)
    with explained(str(file)):
        file.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(file) as draft:
            with Database(draft) as other:
                counts = copy_tables(source, other)
            publish(draft, file)
    return counts


def copy(target: str | Path, db: Location = None) -> dict[str, int]:
    """Rows copied by table. The target must be new or empty, and gets all or nothing."""
    url = database_url(target)
    file = Path(url.database or "") if url.drivername == "sqlite" else None
    if url == database_url(_existing(db)):
        raise InputError(f"{describe(url)} is the database itself. Copy into a new one.")
    is_new = file is not None and not size_of(file)
    if file and is_new:
        check_output(file, db)
    else:
        try:
            with Database(target, as_found=True) as other, other.reading() as connection:
                check_empty(connection, other.name)
        except DamagedError:
            raise InputError(f"{file} is no empty database, and was left as it is. Choose another name.") from None
    with opened_to_read(db) as source:
        if source.missing:
            raise InputError(f"{source.name} is empty, so there is nothing to copy. Check --db or TRACER_DB.")
        if file and is_new:
            return _copy_to_new_file(source, file)
        with Database(target) as other:
            return copy_tables(source, other)


def log(
    db: Location = None,
    *,
    curves: int | Iterable[int] = (),
    modules: str | Iterable[str] = (),
    kinds: str | Iterable[str] = (),
    who: str | None = None,
    since: When = None,
    until: When = None,
    limit: int | None = None,
) -> list[Change]:
    """The changes that meet all of the conditions, oldest first; with a `limit`, only the latest of them."""
    if limit is not None and limit < 1:
        raise InputError(f"The limit is 1 or more, not {limit}.")
    chosen = ChangeFilter(curves, modules, kinds, who, since, until)
    with opened_to_read(db) as database:
        found = chosen.apply(database, load_changes(database))
    return found[-limit:] if limit else found
