"""The outbox in which events wait for the broker."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from heartwire.engine.errors import InputError
from heartwire.engine.throttle import Throttle

log = logging.getLogger(__name__)

VERSION = 1
MOST_UNSAVED = 20_000
_ENDS = "SELECT (SELECT min(number) FROM events), (SELECT max(number) FROM events)"
_AFTER = "SELECT number, topic, payload FROM events WHERE number > ? ORDER BY number LIMIT ?"
_INSERT = "INSERT INTO events VALUES (?, ?, ?)"
_SCHEMA = "CREATE TABLE IF NOT EXISTS events (number INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL)"


class Row(NamedTuple):
    number: int
    topic: str
    payload: str


class Spool:
    """A bounded queue in SQLite. While the disk fails, new rows wait in memory. For one thread at a time."""

    def __init__(self, path: Path | None, capacity: int) -> None:
        self.path, self.capacity = path, capacity
        self.dropped = 0
        self.failure: str | None = None
        self._throttle = Throttle()
        self._unsaved: deque[Row] = deque()
        self._database = self._open()
        first, last = self._database.execute(_ENDS).fetchone()
        self.last = last or 0
        self._forgotten = self._delivered = (first or 1) - 1
        self._saved = self.last

    def waiting(self) -> int:
        return int(self.last - self._delivered)

    def add(self, messages: Iterable[tuple[str, str]]) -> None:
        for topic, payload in messages:
            self.last += 1
            self._unsaved.append(Row(self.last, topic, payload))
        if (excess := self.waiting() - self.capacity) > 0:
            if not self.dropped:
                log.warning("the MQTT outbox is full, and drops its oldest events")
            self.dropped += excess
            self._delivered += excess
            self._forgotten = self._delivered
        self._save()
        while len(self._unsaved) > MOST_UNSAVED:
            self.dropped += self._unsaved.popleft().number > self._delivered

    def after(self, number: int, count: int) -> list[Row]:
        number, rows = max(number, self._forgotten), []
        if number < self._saved:
            try:
                rows = [Row(*row) for row in self._database.execute(_AFTER, (number, count))]
            except sqlite3.Error as error:
                self._fail(error)
                return []  # and not the newer ones, which would pass these over
        return rows or [row for row in self._unsaved if row.number > number][:count]

    def mark_delivered(self, number: int) -> None:
        self._delivered = max(number, self._delivered)

    def forget(self, number: int) -> None:
        """Up to and including it."""
        self._forgotten = max(number, self._forgotten)
        self._save()

    def close(self) -> None:
        self.forget(self._delivered)
        self.dropped += len(self._unsaved)
        self._database.close()

    def _save(self) -> None:
        while self._unsaved and self._unsaved[0].number <= self._forgotten:
            self._unsaved.popleft()
        try:
            with self._database:
                self._database.execute("DELETE FROM events WHERE number <= ?", (self._forgotten,))
                self._database.executemany(_INSERT, self._unsaved)
        except sqlite3.Error as error:
            self._fail(error)
            return
        if self._unsaved:
            self.failure, self._saved = None, self.last
            self._unsaved.clear()

    def _fail(self, error: sqlite3.Error) -> None:
        if not self.failure and self._throttle.allows(str(error)):
            log.error("the MQTT outbox %s fails (%s); events wait in memory meanwhile", self.path, error)
        self.failure = str(error)
        if self.path and _is_damage(error):
            with suppress(OSError, sqlite3.Error):
                self._salvage(self.path)

    def _salvage(self, path: Path) -> None:
        """Carry the rows that can still be read over to a new file."""
        self._database.close()
        try:
            aside = _set_aside(path)
        finally:
            self._database = self._open()
        with closing(sqlite3.connect(aside)) as old, self._database:
            for number in range(self._forgotten + 1, self._saved + 1):
                try:
                    rows = old.execute("SELECT * FROM events WHERE number = ?", (number,)).fetchall()
                except sqlite3.Error:
                    rows = []
                self._database.executemany(_INSERT, rows)
                self.dropped += not rows and number > self._delivered

    def _open(self) -> sqlite3.Connection:
        try:
            return _connect(self.path)
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path} is in use by another run; stop it, or set another outbox") from error
            if self.path and _is_damage(error):
                _set_aside(self.path)
                return self._open()
            log.error("cannot open the MQTT outbox %s (%s); until a restart, events wait in memory", self.path, error)
            self.capacity = min(self.capacity, MOST_UNSAVED)
            return _connect(None)


def _is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _set_aside(path: Path) -> Path:
    aside = path.rename(f"{path}.damaged-{time.time_ns()}")
    log.error("the MQTT outbox is damaged; it is kept as %s, and a new one is begun", aside)
    return aside


def _connect(path: Path | None) -> sqlite3.Connection:
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
    database = sqlite3.connect(path or ":memory:", timeout=0.5, check_same_thread=False)
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise InputError(f"{path} is in format version {version}, and this heartwire reads {VERSION}; upgrade")
        if not version and database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            raise InputError(f"{path} is another program's database; set another outbox")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")  # safe in a crash, and spares a hub's memory card
        database.executescript(f"BEGIN; {_SCHEMA}; PRAGMA user_version = {VERSION}; COMMIT")
        database.execute(_ENDS).fetchone()
    except BaseException:
        database.close()
        raise
    return database
