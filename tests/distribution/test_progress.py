import re
import subprocess
import sys

from distribution.progress import COMPILING, STAGE_MARK, TRANSLATING, Progress
from tests.outside import ROOT


def seconds_left(translation_s, load=0):
    progress = Progress(cores=2)
    progress.update(STAGE_MARK + TRANSLATING, 0, 0)
    progress.update(STAGE_MARK + COMPILING, translation_s, 0)
    progress.update(STAGE_MARK + COMPILING, translation_s, load)
    minutes, seconds = re.search(r"compiling C, .* about (\d+):(\d+) left", progress.line()).groups()
    return int(minutes) * 60 + int(seconds)


def show(tmp_path, program):
    command = [sys.executable, ROOT / "distribution/progress.py", tmp_path / "log", sys.executable, "-c", program]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_slow_machine_and_a_busy_one_are_told_to_wait_longer():
    assert seconds_left(40) == seconds_left(20, load=4) == 2 * seconds_left(20)


def test_the_build_names_the_stages_that_are_looked_for():
    source = (ROOT / "setup.py").read_text()
    assert all(f'print("{STAGE_MARK}{stage}"' in source for stage in (TRANSLATING, COMPILING))


def test_a_failed_build_shows_why(tmp_path):
    result = show(tmp_path, "raise SystemExit('no Python.h')")
    assert result.returncode == 1 and "no Python.h" in result.stdout and str(tmp_path / "log") in result.stderr


def test_a_build_that_was_not_compiled_says_so_and_nothing_else(tmp_path):
    result = show(tmp_path, "print('noise'); print('Longlife could not be compiled and will run interpreted: no gcc')")
    assert result.returncode == 0 and "no gcc" in result.stdout and "noise" not in result.stdout


def test_no_wait_is_foretold_until_there_is_something_to_compile():
    assert Progress(cores=2).line() == "Building Longlife: fetching the build tools, 0:00 so far"
