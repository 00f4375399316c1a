import bz2
import datetime as dt
import gzip
import io
import lzma
import tarfile
import zipfile

import polars as pl
import pytest

from evrp import InputError, read_stations
from evrp.tables import archives
from support.logs import APRIL, HEADER, MAY, TRIPS, read_log, trips_of

LOG = (HEADER + APRIL + MAY).encode()


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("./export/trips.csv")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def parquet(frame):
    frame.write_parquet(packed := io.BytesIO())
    return packed.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(data, name="download"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


PACKED = {
    "gzip": gzip.compress(LOG),
    "gzip of UTF-16": gzip.compress(LOG.decode().encode("utf-16")),
    "gzips end to end": gzip.compress((HEADER + APRIL).encode()) + gzip.compress((HEADER + MAY).encode()),
    "bzip2": bz2.compress(LOG),
    "xz": lzma.compress(LOG),
    "tar": tarred(LOG),
    "zip from a Mac": zipped({"__MACOSX/._trips.csv": b"\0\5\26\7", ".DS_Store": b"\0", "a/": "", "a/trips.csv": LOG}),
    "zip of months": zipped({"05.csv": HEADER + MAY, "04.zip": zipped({"04.csv": HEADER + APRIL})}),
    "Parquet of text": parquet(pl.read_csv(LOG)),
    "Parquet of times": parquet(pl.read_csv(LOG, try_parse_dates=True).cast({"from": pl.Categorical})),
    "zip of Parquet": zipped({"trips.parquet": parquet(pl.read_csv(LOG))}),
}


@pytest.mark.parametrize("form", PACKED)
def test_a_log_is_read_as_it_was_downloaded_whatever_its_name(saved, caplog, form):
    assert trips_of(read_log(saved(PACKED[form]))) == TRIPS
    assert not caplog.text


def test_the_other_files_of_an_archive_are_named_and_passed_over(saved, caplog):
    path = saved(zipped({"README.txt": "Our trips.", "stations.csv": "name,lat,lon\nAsh,50,8", "trips.csv": LOG}))
    assert trips_of(read_log(path)) == TRIPS
    assert ("download/README.txt" in caplog.text, "download/stations.csv" in caplog.text) == (True, True)
    assert [station.name for station in read_stations(path.rename(path.with_suffix(".zip")))] == ["Ash"]


def test_parquets_own_types_keep_their_meaning(saved):
    frame = pl.DataFrame(
        {
            "from_id": [42.0],
            "to_id": [5379.1],
            "depart": [dt.datetime(2026, 5, 4, 6, 0, 0, 200_000, dt.UTC)],
            "duration": [dt.timedelta(minutes=25)],
            "distance_m": [512.345],
            "vehicle": [None],
            "tags": [["a"]],
        }
    )
    log = read_log(saved(parquet(frame)), time_zone="Europe/Rome")
    assert (trips_of(log), log.km.tolist()) == ([("Ash", "Birch", 4, 8, 25)], [0.512345])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(LOG)[:-20], "download: is damaged or cut short"),
        (zipped({"trips.csv": LOG})[:-30], "download: is damaged or cut short"),
        (PACKED["Parquet of text"][:-30], "download: is not a readable Parquet file"),
        (zipped({}), "is an archive with no file in it"),
        (zipped({"README": "Hello", "t.csv": "from,to\nAsh,Ash"}), "download/t.csv: no column depart"),
        (zipped({"t.csv": HEADER + "t1,Ash,Oak,08:00,"}), "download/t.csv, row 2, column to: 'Oak'"),
        (b"7z\xbc\xaf\x27\x1c", "is packed with 7z; unpack it"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(PACKED["gzip"])))), "too many archives"),
    ],
    ids=range(8),
)
def test_what_is_wrong_with_a_download_is_named(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_log(saved(data))


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(LOG + b"\n" * 2000),
        zipped({f"{number}.csv": LOG for number in range(10)}),
        zipped({"[Content_Types].xml": " " * 2000}),
    ],
    ids=["gzip", "zip of small files", "workbook"],
)
def test_an_archive_may_not_unpack_to_more_than_the_limit(saved, monkeypatch, data):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_log(saved(data))
