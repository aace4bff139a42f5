"""Fresh environments outside the checkout. `make test-install` runs these."""

import os
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests import outside

pytestmark = pytest.mark.install

ASK_HEALTH = """
import json, pathlib, urllib.request
from longlife.testkit.configuration import settings_for_tests, to_toml
from longlife.testkit.launcher import ServerProcess
pathlib.Path("f.toml").write_text(to_toml(settings_for_tests()))
with ServerProcess(pathlib.Path("f.toml")) as server:
    health = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(server.url + "/health")
    print(json.load(health)["compiled"], "running interpreted" in server.output())
"""


USERS_TESTS = """
import subprocess, sys
import pytest

@pytest.mark.parametrize("schedule", ["always-open", "nasdaq"])
class TestUnderEachSchedule:
    @pytest.fixture
    def longlife_settings(self, schedule):
        return {"clock": {"schedule": schedule}, "elo": {"review_delay_days": 2}}

    def test_it_trades_through_an_early_close_and_a_review(self, exchange, schedule):
        buyer, seller = exchange.client("retail-elo"), exchange.client("standard")
        for time in ("2017-07-10T11:00:00-04:00", "2017-11-24T12:00:00-05:00"):
            exchange.call("POST", "/clock", {"to": time})
            bid = buyer.buy("AAPL", 100, "150.00")
            seller.sell("AAPL", 100, "150.00")
            bid.wait_filled()
        phase = exchange.call("POST", "/clock", {"to": "2017-11-24T14:00:00-05:00"})["phase"]
        assert (phase == "market") == (schedule == "always-open")

def test_a_study_runs_on_a_cluster_and_writes_parquet(tmp_path):
    import distributed, pyarrow.parquet
    (tmp_path / "flow.csv").write_text("100.0,1,1,300,100000,1\\n100.5,4,1,150,100000,1\\n")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        words = ["flow.csv", "--scheduler", cluster.scheduler_address, "--parquet", ".", "--work-dir", "."]
        subprocess.run([sys.executable, "-m", "longlife.gateway", "compare", *words], cwd=tmp_path, check=True)
    assert pyarrow.parquet.read_table(tmp_path / "fills.parquet")["shares"].to_pylist() == [150] * 6

def test_the_pages_and_commands_work(exchange):
    assert "longlife_trades" in exchange.call("GET", "/metrics")
    assert "paths" in exchange.call("GET", "/openapi.json") and "<title>" in exchange.call("GET", "/")
    at = ["--url", exchange.url]
    for words, status in [
        (["--help"], 0), (["serve", "--help"], 0), (["ctl", "--help"], 0), (["replay", "--help"], 0), (["report"], 2),
        (["order", "buy", "1", "AAPL", "1.00", "--no-elo", *at], 0), (["book", "AAPL", *at], 0), (["demo"], 0),
    ]:
        result = subprocess.run([sys.executable, "-m", "longlife.gateway", *words], capture_output=True, text=True)
        assert result.returncode == status and "Traceback" not in result.stderr, result.stderr
"""
USE_EXTRAS = """
import pathlib, subprocess, sys
import databento_dbn, distributed, py7zr, pyarrow.parquet
pathlib.Path("flow.csv").write_text("100.0,1,1,300,100000,1\\n100.5,4,1,150,100000,1\\n")
with py7zr.SevenZipFile("flow.7z", "w") as archive:
    archive.write("flow.csv")
words = ["compare", "flow.7z", "--parquet", ".", "--work-dir", "."]
subprocess.run([sys.executable, "-m", "longlife.gateway", *words], check=True, stdout=subprocess.DEVNULL)
print(*set(pyarrow.parquet.read_table("fills.parquet")["shares"].to_pylist()))
"""
PROJECT = tomllib.loads((outside.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
WITH_EXTRAS = f"longlife[{','.join(PROJECT['optional-dependencies'])}]"
GIT_URL = "git+" + outside.ROOT.as_uri().replace("://", "://localhost", 1)  # after "NAME @", pip 23 needs a host
NO_COMPILER = {"CC": "no-such-compiler", "CXX": "no-such-compiler"}
OLDEST_PYTEST = "pytest==6.2.5"  # the first that runs on Python 3.11


def run_in(folder, *command, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=1200)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install_and_run(folder, source, **variables):
    """What `demo` printed, then whether /health says compiled and whether start-up warned that it is slow."""
    run = partial(run_in, folder, **variables)
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", "--quiet", source)
    assert "ELO" in run("venv/bin/longlife", "demo")
    return run("venv/bin/python", "-c", ASK_HEALTH).split()


def lower_bounds():
    """A pin for every dependency, those of the extras included. One that declares no lower bound is a failure."""
    extras = [text for texts in PROJECT["optional-dependencies"].values() for text in texts]
    pins = []
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        if wanted.name != PROJECT["name"]:
            lowest = [clause.version for clause in wanted.specifier if clause.operator in (">=", "==", "~=")]
            assert lowest, f"{wanted.name} declares no lower bound"
            wanted.specifier &= f"=={lowest[0]}"
            pins.append(str(wanted))
    return pins


@pytest.fixture
def wheel():
    return os.environ.get("LONGLIFE_WHEEL") or outside.missing("LONGLIFE_WHEEL is not set; use `make test-install`")


def test_from_the_wheel(tmp_path, wheel):
    assert "manylinux" in Path(wheel).name
    assert install_and_run(tmp_path, f"{WITH_EXTRAS} @ {Path(wheel).as_uri()}", **NO_COMPILER) == ["True", "False"]
    assert run_in(tmp_path, "venv/bin/python", "-c", USE_EXTRAS).split() == ["150"]


def test_with_the_oldest_dependencies_that_are_declared(tmp_path, wheel):
    run_in(tmp_path, sys.executable, "-m", "venv", "venv")
    run_in(tmp_path, "venv/bin/pip", "install", "--quiet", wheel, OLDEST_PYTEST, *lower_bounds())
    (tmp_path / "test_users.py").write_text(USERS_TESTS)
    assert "4 passed" in run_in(tmp_path, "venv/bin/pytest", "--quiet", "-p", "no:anyio", "test_users.py")


def test_from_a_git_url(tmp_path):
    assert install_and_run(tmp_path, f"{WITH_EXTRAS} @ {GIT_URL}") == ["True", "False"]
    assert run_in(tmp_path, "venv/bin/python", "-c", USE_EXTRAS).split() == ["150"]


def test_with_no_c_compiler(tmp_path):
    assert install_and_run(tmp_path, GIT_URL, **NO_COMPILER) == ["False", "True"]
