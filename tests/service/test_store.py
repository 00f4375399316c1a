import contextlib
import sqlite3

import pytest

from evrp.common.errors import InputError
from evrp.service.store import SCHEMA_VERSION, Store
from support.live import CREW, car


def test_a_restart_goes_on_where_the_service_stopped(start):
    live = start(params={"offers": {"enabled": True}})
    live.put("08:00", car("x"), car("y"), car("z"))
    live.tell("08:01", live.ask("08:00").task, "failed")
    task, token, offers = live.ask("08:02").task, live.service.set_link("w1"), live.service.offers().result()
    live = start(params={"offers": {"enabled": True}})
    assert live.service.clock.text(live.service.clock.now_s) == "2026-05-04T08:02:00+02:00"
    assert (live.ask("08:03").task, live.service.linked_worker(token)) == (task, "w1")
    assert (live.service.offers().result(), live.dispatcher.asked_for_offers) == (offers, 0)
    other = live.ask("08:03", "w2").task
    assert (other.id, other.car) == (3, "z")


def test_a_worker_who_has_left_the_crew_loses_their_task_and_their_link(start):
    live = start()
    live.put("08:00", car("x"))
    live.ask("08:00")
    token = live.service.set_link("w1")
    live = start(CREW[1:])
    assert (live.states(), live.service.linked_worker(token)) == (["cancelled"], None)


def test_a_write_that_fails_changes_nothing(live, monkeypatch):
    live.put("08:00", car("x"))
    live.ask("08:00")
    before_s = live.service.clock.now_s

    def full(_task):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patched:
        patched.setattr(live.service.ledger.store, "save_task", full)
        with pytest.raises(sqlite3.OperationalError):
            live.put("08:05")
    assert (live.states(), live.service.clock.now_s) == (["assigned"], before_s)


def test_a_second_service_is_refused_but_a_reader_is_not(live, tmp_path):
    token = live.service.set_link("w1")
    with pytest.raises(InputError, match="in use by another"):
        Store(tmp_path / "live.db")
    with contextlib.closing(sqlite3.connect(tmp_path / "live.db")) as reader:
        assert reader.execute("PRAGMA user_version").fetchone() == (SCHEMA_VERSION,)
        assert token not in "".join(reader.iterdump())


@pytest.mark.parametrize(
    ("script", "message"),
    [("CREATE TABLE accounts (name)", "another program's database"), ("PRAGMA user_version=99", "schema version 99")],
)
def test_a_database_that_is_not_ours_is_left_as_it_is(tmp_path, script, message):
    path = tmp_path / "other.db"
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.executescript(script)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        Store(path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_database_is_named(file):
    path = file("worker,from\n" * 50)
    with pytest.raises(InputError, match=r"t\.csv: cannot be used as the service's database"):
        Store(path)
    assert path.read_text().startswith("worker")
