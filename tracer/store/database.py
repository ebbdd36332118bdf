"""Open a SQLite or PostgreSQL database at the current schema, and explain its failures."""

import hashlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import sqlalchemy as sa

from tracer._support.folders import data_folder
from tracer._support.record import Record
from tracer.errors import InputError, StoreError
from tracer.store.schema import REVISIONS

Location = str | Path | None
Row = TypeVar("Row", bound=Record)
LOCK_WAIT = 15.0  # s
MIGRATION_LOCK = 0x74726163  # "trac": any number that other programs on the server are unlikely to lock
# A server that vanishes must fail a write soon, so that the spool takes over. In s, and in ms.
POSTGRES_OPTIONS = {"connect_timeout": 10, "tcp_user_timeout": 30_000, "client_encoding": "utf8"}
SPARE_CONNECTIONS = 40  # one for each of the web server's threads
PAGE_BYTES = 16384  # holds four or five curves, where the usual 4096 holds one
CACHE_KIB = 12_000  # holds the indexes that a batch of results touches, up to some 100,000 curves
DIGEST_BYTES = 16
KEY_LENGTH = 16
JOURNAL_TRIES = 50
JOURNAL_PAUSE = 0.1  # s
CAUSES = {
    "disk is full": "its disk is full. Free some space",
    "no space left": "its disk is full. Free some space",
    "disk i/o": "its disk failed or is full. Check the disk",
    "locked": "another program keeps it locked. Close that program and try again",
    "readonly": "it is read-only. Give yourself write access to the file and its folder",
    "read-only": "it is read-only. Give yourself write access",
    "malformed": "it is damaged. Restore a backup made with `tracer db backup`",
    "not a database": "it is damaged, or no database at all. Check --db, or restore a backup",
    "unable to open": "it cannot be opened. Check the path, and your access to its folder",
}


def database_url(location: Location) -> sa.URL:
    text = str(location or os.environ.get("TRACER_DB") or data_folder() / "tracer.db")
    if "://" in text:
        try:
            url = sa.make_url(text)
        except (sa.exc.ArgumentError, ValueError):
            raise InputError("That database URL cannot be read. Write postgresql://user:password@host/name.") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() != "sqlite" or not url.database:
            raise InputError("--db takes the path of a SQLite file or a postgresql:// URL.")
        text = url.database
    return sa.URL.create("sqlite", database=str(Path(text).expanduser().resolve()))


def describe(url: sa.URL) -> str:
    """Without any password."""
    if url.drivername == "sqlite":
        return str(url.database)
    return url.set(drivername="postgresql").difference_update_query(["password"]).render_as_string(hide_password=True)


def digest_of(document: object) -> str:
    text = json.dumps(document, sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=DIGEST_BYTES).hexdigest()


def database_key(location: Location) -> str:
    """Stands for a database in the names of local files."""
    return digest_of(describe(database_url(location)))[:KEY_LENGTH]


def _set_up(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA foreign_keys=ON")
    connection.execute(f"PRAGMA cache_size=-{CACHE_KIB}")


class Database:
    def __init__(self, location: Location = None, revision: str = REVISIONS[-1]) -> None:
        self.url = database_url(location)
        self.name = describe(self.url)
        self.file = Path(self.url.database or "") if self.url.drivername == "sqlite" else None
        self.mark = "?" if self.file else "%s"  # a parameter's, in the driver's own SQL
        with self.explained():
            self.engine = self._engine()
            try:
                if self._revision() != revision:
                    self._migrate(revision)
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    def _engine(self) -> sa.Engine:
        if self.file is None:
            try:
                return sa.create_engine(
                    self.url, pool_pre_ping=True, max_overflow=SPARE_CONNECTIONS, connect_args=POSTGRES_OPTIONS
                )
            except ImportError:
                raise InputError('PostgreSQL needs an extra: pip install ".[postgres]".') from None
        self.file.parent.mkdir(parents=True, exist_ok=True)
        # Transactions are begun by hand, so that a writer can take its lock at once.
        engine = sa.create_engine(
            self.url, max_overflow=-1, connect_args={"timeout": LOCK_WAIT, "isolation_level": None}
        )
        sa.event.listen(engine, "connect", _set_up)
        return engine

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error, OSError) as error:
            said = str(getattr(error, "orig", error)).strip().split("\n")[0]
            known = [cause for words, cause in CAUSES.items() if words in said.lower()]
            cause = known[0] if known else f"{said}. Check --db"
            raise StoreError(f"The database {self.name} cannot be used: {cause}.") from error

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.explained(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self, *, repeatable: bool = False) -> Iterator[sa.Connection]:
        """One transaction: all of it is stored, or none.

        One that is `repeatable` holds only what can be computed again, so SQLite does not wait for the disk.
        A power cut may then undo it, but harms nothing else.
        """
        with self.explained(), self.engine.begin() as connection:
            if self.file:
                connection.exec_driver_sql(f"PRAGMA synchronous={'NORMAL' if repeatable else 'FULL'}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def rows(self, query: sa.Executable) -> list[dict[str, Any]]:
        with self.reading() as connection:
            result = connection.execute(query)
            names = list(result.keys())
            return [dict(zip(names, row)) for row in result]

    def records(self, kind: type[Row], query: sa.Executable) -> list[Row]:
        return [kind.of(row) for row in self.rows(query)]

    def insert_statement(self, table: sa.Table) -> Any:
        if self.file:
            from sqlalchemy.dialects import sqlite

            return sqlite.insert(table)
        from sqlalchemy.dialects import postgresql

        return postgresql.insert(table)

    def insert_new(
        self, connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any] | Record]
    ) -> None:
        """Rows that are there already stay as they are, which makes every write safe to repeat."""
        if rows:
            plain = [row.to_json() if isinstance(row, Record) else row for row in rows]
            connection.execute(self.insert_statement(table).on_conflict_do_nothing(), plain)

    def document_id(self, connection: sa.Connection, table: sa.Table, document: object) -> int:
        """The id of a snapshot or an analysis, stored once however many curves share it."""
        digest = digest_of(document)
        query = sa.select(table.c.id).where(table.c.digest == digest)
        if (found := connection.scalar(query)) is None:
            self.insert_new(connection, table, [{"digest": digest, "data": document}])
            found = connection.scalar(query)
        return int(found or 0)

    def _revision(self) -> str | None:
        with self.reading() as connection:
            tables = sa.inspect(connection).get_table_names()
            if "alembic_version" not in tables:
                if tables and self.file:
                    raise InputError(f"{self.name} is another program's database, and was left untouched. Check --db.")
                return None
            found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if found is not None and found not in REVISIONS:
            raise InputError(
                f"{self.name} was written by a newer tracer (schema {found}) and was left untouched. Upgrade tracer."
            )
        return found

    def _migrate(self, revision: str) -> None:
        from alembic import command
        from alembic.config import Config

        if self.file and (old := self._revision()):
            backup = self.file.with_name(f"{self.file.name}.schema-{old}.backup")
            if not backup.exists():
                self.copy_file(backup)
        elif self.file:
            self._use_wal()
        with self.writing() as connection:
            if self.file is None:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
            command.upgrade(config, revision)

    def _use_wal(self) -> None:
        """Changing the journal does not wait for other connections by itself, so it is tried again."""
        with closing(sqlite3.connect(str(self.file), LOCK_WAIT)) as connection:
            connection.execute(f"PRAGMA page_size={PAGE_BYTES}")
            for _ in range(JOURNAL_TRIES):
                with suppress(sqlite3.OperationalError):
                    connection.execute("PRAGMA journal_mode=WAL")
                    return
                time.sleep(JOURNAL_PAUSE)

    def copy_file(self, target: Path) -> None:
        """A consistent copy of a SQLite database, even while others write; it appears whole or not at all."""
        partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
        try:
            with (
                closing(sqlite3.connect(str(self.file), LOCK_WAIT)) as source,
                closing(sqlite3.connect(partial)) as copy,
            ):
                source.backup(copy)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
