"""Fresh environments outside the checkout. `make test-install` runs these."""

import os
import subprocess
import sys

import pytest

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


def install_and_run(folder, source, **variables):
    """What `demo` printed, then whether /health says compiled and whether start-up warned that it is slow."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables

    def run(*command):
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=1200)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", "--quiet", source)
    assert "ELO" in run("venv/bin/longlife", "demo")
    return run("venv/bin/python", "-c", ASK_HEALTH).split()


def test_from_the_wheel(tmp_path):
    wheel = os.environ.get("LONGLIFE_WHEEL") or outside.missing("LONGLIFE_WHEEL is not set; use `make test-install`")
    assert install_and_run(tmp_path, wheel) == ["True", "False"]


def test_from_a_git_url(tmp_path):
    assert install_and_run(tmp_path, f"git+{outside.ROOT.as_uri()}") == ["True", "False"]


def test_with_no_c_compiler(tmp_path):
    source = f"git+{outside.ROOT.as_uri()}"
    assert install_and_run(tmp_path, source, CC="no-such-compiler", CXX="no-such-compiler") == ["False", "True"]
