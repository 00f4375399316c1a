"""The SQLite database. It alone holds the tasks and the workers, so memory does not grow with them."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from evrp.common.errors import InputError
from evrp.service.records import Place, TaskRecord, WorkerRecord

_APPLICATION_ID = int.from_bytes(b"evrp")
_OPEN = "state IN ('assigned', 'begun')"
_MIGRATIONS = (
    f"""
    CREATE TABLE facts (name TEXT PRIMARY KEY, value);
    CREATE TABLE snapshot (id INTEGER PRIMARY KEY CHECK (id = 1), time_s INTEGER NOT NULL, cars BLOB NOT NULL);
    CREATE TABLE workers (
        name TEXT PRIMARY KEY, lat REAL, lon REAL, located_s INTEGER, heard_s INTEGER, ask_s INTEGER, out_s INTEGER,
        worked_s INTEGER, dispatched_s INTEGER, is_off INTEGER, link TEXT UNIQUE
    );
    CREATE TABLE tasks (
        id INTEGER PRIMARY KEY AUTOINCREMENT, worker TEXT NOT NULL, car TEXT NOT NULL, charge_pct REAL,
        from_lat REAL, from_lon REAL, from_station TEXT, to_lat REAL, to_lon REAL, to_station TEXT,
        km REAL, ride_s INTEGER, drive_s INTEGER, assigned_s INTEGER NOT NULL, by_hand INTEGER,
        charging INTEGER, state TEXT NOT NULL, begun_s INTEGER, ended_s INTEGER, cause TEXT
    );
    CREATE UNIQUE INDEX one_open_task_a_car ON tasks (car) WHERE {_OPEN};
    CREATE UNIQUE INDEX one_open_task_a_worker ON tasks (worker) WHERE {_OPEN};
    CREATE INDEX tasks_by_end ON tasks (ended_s);
    CREATE INDEX tasks_by_worker ON tasks (worker, id);
    CREATE TABLE offers (from_s INTEGER PRIMARY KEY, until_s INTEGER NOT NULL, reward REAL, places TEXT NOT NULL);
    """,
)
"""Each script takes the schema to the next version. One that has been released is never changed."""
SCHEMA_VERSION = len(_MIGRATIONS)
_PAGE = 500


class OfferRecord(NamedTuple):
    """The places at which a return was rewarded for half an hour."""

    from_s: int
    until_s: int
    reward: float
    places: list[Place]


class Store:
    """One connection, for one thread at a time. What a `transaction` wrote is on the disk when it ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connections: list[sqlite3.Connection] = []
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = self._connect(path)
            self._check()
            self._lock()
            self._migrate()
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise InputError(f"{path}: cannot be used as the service's database ({error})") from None
        except InputError:
            self.close()
            raise

    def _connect(self, path: Path) -> sqlite3.Connection:
        self._connections.append(sqlite3.connect(path, timeout=2, isolation_level=None, check_same_thread=False))
        return self._connections[-1]

    def _check(self) -> None:
        if self._one("PRAGMA application_id") != _APPLICATION_ID and self._one("SELECT count(*) FROM sqlite_master"):
            raise InputError(f"{self.path}: is another program's database; give --db another file")
        if (version := self._one("PRAGMA user_version")) > SCHEMA_VERSION:
            raise InputError(
                f"{self.path}: has schema version {version}, but this evrp reads up to {SCHEMA_VERSION}; upgrade evrp"
            )

    def _lock(self) -> None:
        """Keep a second service out, but not readers. The system lifts this lock when the process dies."""
        try:
            self._connect(Path(f"{self.path.resolve()}-lock")).executescript("PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(f"{self.path}: is in use by another `evrp serve`") from None

    def _migrate(self) -> None:
        self._db.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL")
        for version in range(self._one("PRAGMA user_version"), SCHEMA_VERSION):
            marks = f"PRAGMA application_id={_APPLICATION_ID}; PRAGMA user_version={version + 1}"
            self._db.executescript(f"BEGIN; {_MIGRATIONS[version]} {marks}; COMMIT")

    def close(self) -> None:
        """Let go of the file."""
        for connection in self._connections:
            connection.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Write all of a block's changes, or none."""
        with self._db:
            self._db.execute("BEGIN")
            yield

    def _one(self, query: str, *values: object) -> Any:
        row = self._db.execute(query, values).fetchone()
        return row and row[0]

    def fact(self, name: str) -> Any:
        """Give a single stored value, or None."""
        return self._one("SELECT value FROM facts WHERE name = ?", name)

    def set_fact(self, name: str, value: object) -> None:
        """Store a single value."""
        self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, value))

    def snapshot(self) -> tuple[int, bytes] | None:
        """Give the time of the latest snapshot of the fleet, and its cars as JSON."""
        row: tuple[int, bytes] | None = self._db.execute("SELECT time_s, cars FROM snapshot").fetchone()
        return row

    def set_snapshot(self, time_s: int, cars: bytes) -> None:
        """Replace the snapshot."""
        self._db.execute("REPLACE INTO snapshot VALUES (1, ?, ?)", (time_s, cars))

    def worker(self, name: str) -> WorkerRecord:
        """Give what is known of a worker, which may be nothing."""
        row = self._db.execute("SELECT * FROM workers WHERE name = ?", (name,)).fetchone()
        return WorkerRecord(*row) if row else WorkerRecord(name)

    def linked_worker(self, link: str) -> str | None:
        """Give the name of the worker whose token has this hash."""
        name: str | None = self._one("SELECT name FROM workers WHERE link = ?", link)
        return name

    def save_worker(self, worker: WorkerRecord) -> None:
        """Store a worker."""
        values = [getattr(worker, field.name) for field in fields(worker)]
        self._db.execute(f"REPLACE INTO workers VALUES ({_marks(values)})", values)

    def save_task(self, task: TaskRecord) -> None:
        """Store a new task and give it its id, or store what became of an old one."""
        outcome = task.state, task.begun_s, task.ended_s, task.cause
        if task.id:
            self._db.execute(
                "UPDATE tasks SET (state, begun_s, ended_s, cause) = (?, ?, ?, ?) WHERE id = ?", (*outcome, task.id)
            )
            return
        move = task.worker, task.car, task.charge_pct, *task.origin, *task.to, task.km, task.ride_s, task.drive_s
        values = (None, *move, task.assigned_s, task.by_hand, task.charging, *outcome)
        task.id = self._db.execute(f"INSERT INTO tasks VALUES ({_marks(values)})", values).lastrowid or 0

    def _tasks(self, clause: str, *values: object) -> list[TaskRecord]:
        return [_task(row) for row in self._db.execute(f"SELECT * FROM tasks WHERE {clause}", values)]

    def task(self, number: int) -> TaskRecord | None:
        """Give the task with this id."""
        return next(iter(self._tasks("id = ?", number)), None)

    def open_tasks(self) -> list[TaskRecord]:
        """Give the tasks that are assigned or begun."""
        return self._tasks(_OPEN)

    def open_task(self, worker: str) -> TaskRecord | None:
        """Give a worker's open task."""
        return next(iter(self._tasks(f"worker = ? AND {_OPEN}", worker)), None)

    def latest_tasks(self, worker: str, count: int) -> list[TaskRecord]:
        """Give a worker's latest tasks, the newest first."""
        return self._tasks("worker = ? ORDER BY id DESC LIMIT ?", worker, count)

    def ended_tasks(self, since_s: int, state: str | None = None) -> list[TaskRecord]:
        """Give the tasks that have ended since a moment, perhaps only in one state, the earliest first."""
        return self._tasks("ended_s >= ? AND state = coalesce(?, state) ORDER BY ended_s, id", since_s, state)

    def page_of_tasks(self, after: int, since_s: int) -> list[TaskRecord]:
        """Give the next few hundred tasks after an id, of those assigned since a moment."""
        return self._tasks("id > ? AND assigned_s >= ? ORDER BY id LIMIT ?", after, since_s, _PAGE)

    def save_offers(self, offers: OfferRecord) -> None:
        """Store a half hour's offers."""
        self._db.execute("INSERT INTO offers VALUES (?, ?, ?, ?)", (*offers[:3], json.dumps(offers.places)))

    def page_of_offers(self, since_s: int, most: int = _PAGE) -> list[OfferRecord]:
        """Give the offers of the half hours that begin at a moment or later."""
        rows = self._db.execute("SELECT * FROM offers WHERE from_s >= ? ORDER BY from_s LIMIT ?", (since_s, most))
        return [OfferRecord(a, b, reward, [Place(*p) for p in json.loads(places)]) for a, b, reward, places in rows]


def _marks(values: Sequence[object]) -> str:
    return ", ".join("?" * len(values))


def _task(row: Sequence[Any]) -> TaskRecord:
    values: Any = (*row[1:4], Place(*row[4:7]), Place(*row[7:10]), *row[10:], row[0])
    return TaskRecord(*values)
