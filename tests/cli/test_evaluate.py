import json

import pytest

from support.paths import ROOT

TOWN = ROOT / "data/cities/station_town"
FILES = [part for name in ("stations", "history", "fleet") for part in (f"--{name}", TOWN / f"{name}.csv")]
QUICK = ("--detour", 1.3, "--draws", 2, "--threads", 1, "--out", "result.json")


@pytest.fixture
def evaluate(cli, here):
    def run(*flags, crew=None):
        if crew:
            (here / "crew.csv").write_text(crew)
        ran = cli("evaluate", *FILES, *QUICK, *flags, *("--crew", "crew.csv") * bool(crew))
        assert ran.status == 0, ran.err
        return ran, json.loads((here / "result.json").read_bytes())

    return run


def test_a_log_gives_a_summary_the_figures_and_a_report(evaluate, here):
    ran, result = evaluate("--days", 1, "--crew-sizes", "1,2", "--trip-earns", 10)
    one, two = result["crews"]
    assert (one["workers"], two["workers"]) == (1, 2)
    assert result["wanted"] > two["served"] > one["served"] > result["without"]
    assert one["net"] == pytest.approx(10 * one["served"] - 20 * one["worker_hours"], abs=2)
    # With no --snapshot, the day is simulated from midnight.
    assert sum(sum(hours[:7]) for hours in result["wanted_by_hour"]) > 0
    assert "Check: A replay of 14 logged days serves" in ran.out
    assert ran.out.endswith("Report: result_report.html\n")
    assert "Railway Station" in (here / "result_report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("days", "hours", "note"),
    [
        (["2026-04-27"], 2, "has only 2026-04-27, so the same shifts are assumed on every day"),
        (["2026-04-27", "2026-04-30"], 1, "has nobody at work on 2026-04-28"),
    ],
)
def test_a_named_crew_is_tried_alone_on_the_dates_of_its_roster(evaluate, days, hours, note):
    crew = "worker,day,from,until\n" + "".join(f"one,{day},08:00,09:00\n" for day in days)
    ran, result = evaluate("--days", 2, "--day", "2026-04-27", crew=crew)
    assert [(crew["workers"], crew["worker_hours"]) for crew in result["crews"]] == [(1, hours)]
    assert note in ran.err
    assert note in result["notes"][-1]


def test_without_a_log_it_asks_for_one(cli, here):
    ran = cli("evaluate", "--stations", TOWN / "stations.csv", *QUICK)
    assert (ran.status, "--history" in ran.err, (here / "result.json").exists()) == (2, True, False)


def test_the_help_gives_this_commands_own_defaults(cli):
    own, other = (" ".join(cli(command, "--help").out.split()) for command in ("evaluate", "dispatch"))
    assert ("00:00" in own, "07:00" in own, "07:00" in other) == (True, False, True)
