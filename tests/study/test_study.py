import csv

import pytest
from distributed import LocalCluster

from evrp import Rules, ServiceError
from evrp.config.study import StudyOptions
from evrp.study.design import design
from evrp.study.results import write_results
from evrp.study.runner import run_all
from support import days

SMALL = StudyOptions(sizes=[6, 10], instances=1, workers=[1, 2], processes=2)


def trials(options):
    table = days.milan(0, 1).distances
    return design(table.sites[1:], "Depot", table, Rules(), options)


def test_the_study_writes_its_tables_and_resumes_where_it_stopped(tmp_path):
    runs = trials(SMALL)
    first = run_all(runs, SMALL, tmp_path / "store")
    (tmp_path / "store" / f"{runs[0].key}.json").unlink()
    assert run_all(runs, SMALL, tmp_path / "store")[1:] == first[1:]
    write_results(runs, first, tmp_path)
    rows = list(csv.DictReader((tmp_path / "instances.csv").read_text().splitlines()))
    assert len(rows) == 4
    for row in rows:
        assert row["milp_served_pct"] == row["speed_ups_served_pct"] == row["ours_served_pct"]
        assert float(row["printed_served_pct"]) <= float(row["ours_served_pct"])
    assert "Mean seconds" in (tmp_path / "seconds.svg").read_text(encoding="utf-8")


def test_a_run_that_hits_its_limit_is_marked(tmp_path):
    options = StudyOptions(sizes=[40], instances=1, workers=[3], time_limit_s=0.001, processes=1)
    runs = trials(options)
    assert "(1 at the limit)" in write_results(runs, run_all(runs, options, tmp_path / "store"), tmp_path)


def test_a_dask_cluster_on_loopback_gives_the_same_results(tmp_path, monkeypatch):
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        options = SMALL.model_copy(update={"scheduler": cluster.scheduler_address})
        with pytest.raises(ServiceError, match="EVRP_OFFLINE"):
            run_all(trials(SMALL), options, tmp_path / "dask")
        monkeypatch.delenv("EVRP_OFFLINE")
        remote = run_all(trials(SMALL), options, tmp_path / "dask")
    assert [result.served for result in remote] == [result.served for result in run_all(trials(SMALL), SMALL, tmp_path)]
