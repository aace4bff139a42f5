import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
from itertools import product
from random import Random

import pytest

from longlife.recordings.counts import ReplayError
from tests.recordings.market_files import LEVEL_1, LEVEL_1_BOOK, add, content, framed, quotes, replayed
from tests.replay.samples import LOG, SESSION_TOTALS, run, totals


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def test_a_cut_download_gives_what_was_readable():
    summary = replayed("first-part.itch.gz")
    assert summary["orders"] == 1489 and "cut short" in summary["problems"][0]["reason"]


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"day.itch": data}),
    "stored zip": lambda data: zipped({"day.itch": data}, zipfile.ZIP_STORED),
}


@pytest.fixture(scope="module")
def day():
    random = Random(1)
    return framed(add(ref, cents=random.randint(100, 999)) for ref in range(1, 4001))


@pytest.mark.parametrize("packer", PACKERS)
def test_so_does_every_kind_of_packing(tmp_path, day, packer):
    packed = PACKERS[packer](day)
    summary = run(tmp_path, packed[: len(packed) * 9 // 10])
    assert 2000 < summary["orders"] < 4000 and "cut short" in summary["problems"][0]["reason"]


def test_a_wrong_checksum_is_an_error_because_any_part_may_be_wrong(tmp_path, day):
    with pytest.raises(ReplayError, match="damaged"):
        run(tmp_path, gzip.compress(day)[:-8] + bytes(8))


def test_a_zip_with_any_one_byte_damaged_is_read_whole_or_refused_or_says_what_is_missing(tmp_path):
    whole = zipped({"a.itch": framed([add(1)]), "é.itch": framed([add(2), add(3)])})
    for at, byte in product(range(len(whole)), b"\0\xff./"):
        with contextlib.suppress(ReplayError):
            summary = run(tmp_path, whole[:at] + bytes([byte]) + whole[at + 1 :])
            assert summary["orders"] == 3 or summary["problems"] or "no recording" in str(summary), (at, byte)


def test_an_archive_of_several_recordings_is_read_in_turn_or_by_symbol(tmp_path):
    other = LEVEL_1.replace("TEST", "ZZZ")
    files = {
        LEVEL_1: content(LEVEL_1),
        f"{LEVEL_1_BOOK}.gz": gzip.compress(content(LEVEL_1_BOOK)),
        "notes.txt": "words",
    }
    archive = zipped(files | {other: "1,1,15,5,100000,1\n", f"__MACOSX/._{other}": "\0\5"})
    summary = run(tmp_path, archive)
    assert (summary["orders"], list(quotes(summary)), summary["caveats"]["later_sessions"]) == (5, ["ZZZ"], 1)
    assert "no recording: 1, such as notes.txt" in " ".join(summary["notes"])
    assert run(tmp_path, archive, symbols=("TEST",))["caveats"] == replayed(LEVEL_1)["caveats"]


def test_fix_logs_in_an_archive_are_joined(tmp_path):
    lines = LOG.splitlines(True)
    archive = zipped({"a.log": b"".join(lines[:5]).strip(), "b.log": b"".join(lines[5:])})
    assert totals(run(tmp_path, archive)) == SESSION_TOTALS


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (zipped({"[Content_Types].xml": "<x/>", "xl/workbook.xml": "<x/>"}), "is a workbook"),
        (zipped({"a.txt": "a", "b.txt": "b"}), "no recording in it; it holds a.txt, b.txt"),
        (zipped({"a.log": LOG, "b.csv": content(LEVEL_1)}), "among other recordings"),
        (content("download.7z")[:200], "7z keeps its index at the end"),
        (content("day.itch.zst")[:60], "cut short"),
        (b"<!DOCTYPE html>\n<title>403</title>", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"PAR1\0\0", "Parquet"),
        (b'{"ts_recv":"1","hd":{"ts_event":"1"}}\n', "Databento's JSON"),
        (bytes(257) + b"ustar\0", "tar archive"),
        (b"T34200\nM  1\n", "ITCH 2 or 3"),
        (Random(1).randbytes(2000), "It is binary"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_seems_to_be(tmp_path, data, words):
    with pytest.raises(ReplayError, match=words):
        run(tmp_path, data)
