import datetime as dt

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from evrp import InputError, Reading
from evrp.tables.requests import read_requests, write_requests
from support import days

SITES = ["Città Studi", "Duomo"]
CLEAN = "id,kind,station,time,charge_pct\np1,pickup,Città Studi,08:15,60\nd1,delivery,Duomo,13:30,45.5\n"
EXPECTED = [days.car("p1", "Città Studi", "08:15", 60), days.need("d1", "Duomo", "13:30", 45.5)]


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", sites=SITES, /, **reading):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return read_requests(tmp_path / "r.csv", sites=sites, reading=Reading(**reading))

    return from_text


def timed(first, second):
    return CLEAN.replace("08:15", first).replace("13:30", second)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_encoding_is_read(read, encoding):
    assert read(CLEAN, encoding) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"), [("Łódź Kaliska", "cp1250"), ("Вокзал", "cp1251"), ("Σύνταγμα", "cp1253")]
)
def test_a_code_page_is_told_from_the_known_names_and_reported(read, caplog, name, encoding):
    assert read(CLEAN.replace("Città Studi", name), encoding, [name, "Duomo"])[0].station == name
    assert f"read as {encoding}" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("pct", "pct,note").replace(",60", ',60,"Gate 2, level 1, bay 4\nask, wait"'),
        "Requests, Monday\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
        CLEAN.replace(",", " , ").upper().replace("P1", "p1").replace("D1", "d1"),
        CLEAN.replace("à ", "a\u0300\u00a0 "),
        "Note,SoC (%),When,Site,Type,Request ID\nx,60 %,8:15,città studi,Pick-up,p1\n,45.5%,13:30,Duomo,Drop off,d1",
        timed("08.15", "13.30"),
        timed("8:15 AM", "1:30 p.m."),
        timed("08:15:00", "13h30"),
        timed("0.34375", "0.5625"),
        timed("46146.34375", "46146.5625"),
        timed("2026-05-04T08:15", "2026-05-04 13:30:00"),
        timed("2026-05-04T08:15+02:00", "2026-05-04T11:30Z"),
        timed("4 May 2026 08:15", '"May 4, 2026 1:30 PM"'),
        CLEAN.replace("Duomo", "Ｄｕｏｍｏ").replace("45.5", "４５．５"),
        timed("04/05/2026 08:15", "04/05/2026 1:30 PM"),
    ],
)
def test_files_as_people_save_them_give_the_same_requests(read, text):
    assert read(text) == EXPECTED


def test_a_workbook_with_typed_times_and_percentages_gives_the_same_requests(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Monday")
    for row in (["Requests"], [], CLEAN.split("\n")[0].split(",")):
        sheet.append(row)
    sheet.append(["p1", "pickup", "Città Studi", dt.time(8, 15), 0.6])
    sheet.append(["d1", "delivery", "Duomo", dt.timedelta(hours=13.5), 0.455])
    sheet["E4"].number_format = sheet["E5"].number_format = "0.0%"
    book.save(tmp_path / "r.xlsx")
    assert read_requests(tmp_path / "r.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (timed("2026-12-31T23:30", "2027-01-01T00:45"), {}),
        (timed("05/04/2026 23:30", "05/05/2026 00:45"), {}),
        (timed("23:30", "24:45"), {}),
        (timed("23:30", "00:45"), {"day_starts": "12:00"}),
    ],
)
def test_a_night_shift_runs_past_24(read, text, reading):
    assert [request.time_s / 3600 for request in read(text, **reading)] == [23.5, 24.75]


def test_settings_settle_what_a_file_cannot_say(read):
    text = CLEAN.replace("station", "Wo").replace(",60", ",0.6").replace("45.5", "0.455")
    assert read(text, columns={"station": "wo"}, charge_unit="fraction") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(",60", ",0.6").replace("45.5", "1"), "all lie between 0 and 1"),
        (timed("23:30", "00:45"), "like a night shift"),
        (timed("22:00", "00:45") + "d2,delivery,Duomo,06:30,5", "like a night shift"),
        (timed("23.15", "0.3"), "'0.3' looks like a fraction of a day"),
        (timed("8.5", "13.25"), "row 2, column time: '8.5' is not a time"),
        (timed("2026-05-04T08:15", "2026-06-04T08:15"), "row 3, column time: .* not within the week"),
        (CLEAN.replace("45.5", "45,5"), "row 3: has 6 cells under 5 headers"),
        (CLEAN.replace("charge_pct", "soc,battery"), "'soc' and 'battery' could each be"),
        (CLEAN.replace("time", "hora"), "no column time among .*'hora'.*--column time="),
        (CLEAN.replace("p1,", '"p1,'), "row 2: a quotation mark"),
        (CLEAN.replace("p1", "\x1b[32mp1"), "row 2, column id: .* holds a control character"),
        ("", "is empty"),
    ],
)
def test_what_is_unclear_gets_a_message_that_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_stray_byte_in_utf8_is_named_and_not_taken_for_a_code_page(read):
    with pytest.raises(InputError, match="line 3: is not UTF-8, unlike the rest"):
        read(CLEAN.encode().decode("latin-1").replace("d1", "d\xe91"), "latin-1")


def test_all_faults_come_at_once_with_file_row_column_and_value(read):
    with pytest.raises(InputError) as error:
        read(CLEAN + "\np1,fetch,Doumo,25:61,140\np3,pickup,,09:00,nan\n")
    assert [fault.partition("r.csv, ")[2] for fault in sorted(error.value.faults)] == [
        "row 5, column charge_pct: '140' is not a charge from 0 to 100 percent",
        "row 5, column id: 'p1' is repeated from row 2",
        "row 5, column kind: 'fetch' is not pickup or delivery",
        "row 5, column station: 'Doumo' is not a known station; did you mean 'Duomo'?",
        "row 5, column time: '25:61' is not a time such as 08:15, 8:15 AM or 2026-05-04T08:15",
        "row 6, column charge_pct: 'nan' is not a number",
        "row 6, column station: is empty",
    ]


def test_text_that_looks_like_a_formula_is_written_as_text_and_read_back_whole(tmp_path):
    requests = [days.car(name, "@home", "25:00:01", 0.5, 3) for name in ("=1+1", "'=2", "-7", "NA", "007", 'a,"b"')]
    write_requests(requests, tmp_path / "r.csv")
    assert "\n'=1+1,pickup,'@home,25:00:01" in (tmp_path / "r.csv").read_text()
    assert read_requests(tmp_path / "r.csv", reading=Reading(charge_unit="percent")) == requests


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_a_time_past_24_is_the_same_whichever_year_a_workbook_counts_from(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in (CLEAN.split("\n")[0].split(","), ["p1", "pickup", "Duomo", 24.75 / 24, 60]):
        book.active.append(row)
    book.active["D2"].number_format = "h:mm"
    book.save(tmp_path / "r.xlsx")
    assert read_requests(tmp_path / "r.xlsx")[0].time_s == 24.75 * 3600


def test_more_rows_than_the_limit_are_refused(read):
    with pytest.raises(InputError, match="more rows than the limit of 20,000"):
        read(CLEAN + "x\n" * 21_000)
