"""`make bench-all`, with a stand-in for Python that only names what it was asked to run."""

import os
import subprocess

from tests.outside import ROOT, program

LEFT_OUT = "Ratios to another release are left out"


def bench_all(folder, failing="none", other=""):
    (folder / "python").write_text(f'#!/bin/sh\necho "$2" $3\n[ "$2" != benchmarks.{failing} ]\n')
    (folder / "python").chmod(0o755)
    command = [program("make"), "--old-file=bench", "bench-all", f"BIN={folder}", f"OTHER={other}"]
    return subprocess.run(
        command, cwd=ROOT, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True, timeout=60
    )


def test_a_benchmark_that_fails_is_named_and_hides_no_other(tmp_path):
    whole, done = bench_all(tmp_path), bench_all(tmp_path, failing="replay")
    assert (whole.returncode, done.returncode) == (0, 2)
    assert done.stdout == whole.stdout and "benchmarks.turns\n" in done.stdout
    assert "These benchmarks failed: replay\n" in done.stderr


def test_it_says_when_there_is_no_other_release_to_compare_with(tmp_path):
    assert LEFT_OUT in bench_all(tmp_path).stdout
    beside = bench_all(tmp_path, other="old/longlife").stdout
    assert LEFT_OUT not in beside and "benchmarks.startup old/longlife\n" in beside
