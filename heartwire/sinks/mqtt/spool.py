"""The outbox in which events wait for the broker."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from heartwire.engine.errors import InputError

log = logging.getLogger(__name__)

VERSION = 1
MOST_UNSAVED = 20_000
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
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
        self._unsaved: deque[Row] = deque()
        self._database = self._open()
        first, last = self._database.execute("SELECT min(number), max(number) FROM events").fetchone()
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
            query = "SELECT number, topic, payload FROM events WHERE number > ? ORDER BY number LIMIT ?"
            try:
                rows = [Row(*row) for row in self._database.execute(query, (number, count))]
            except sqlite3.Error as error:
                self._fail(error)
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
                self._database.executemany("INSERT INTO events VALUES (?, ?, ?)", self._unsaved)
        except sqlite3.Error as error:
            self._fail(error)
            return
        if self._unsaved:
            self.failure, self._saved = None, self.last
            self._unsaved.clear()

    def _fail(self, error: Exception) -> None:
        if not self.failure:
            log.error("the MQTT outbox %s fails (%s); events wait in memory meanwhile", self.path, error)
        self.failure = str(error)

    def _open(self) -> sqlite3.Connection:
        try:
            return _connect(self.path)
        except (OSError, sqlite3.Error) as error:
            code = getattr(error, "sqlite_errorcode", None)
            if code == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path} is in use by another run; stop it, or set another outbox") from error
            if self.path and code in _DAMAGED:
                aside = self.path.rename(f"{self.path}.damaged-{time.time_ns()}")
                log.error("the MQTT outbox is damaged; it is kept as %s, and a new one is begun", aside)
                return self._open()
            log.error("cannot open the MQTT outbox %s (%s); until a restart, events wait in memory", self.path, error)
            self.capacity = min(self.capacity, MOST_UNSAVED)
            return _connect(None)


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
        database.execute("SELECT min(number), max(number) FROM events").fetchone()
    except BaseException:
        database.close()
        raise
    return database
