"""A first build, from a copy of the sources to an installed command: python -m benchmarks.build [OTHER].

OTHER is another release's `longlife` command, in its clone's `.venv`. CPU time is that of all the processes, pip's too.
"""

import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.figures import row
from benchmarks.servers import scratch

THIS = Path(__file__).resolve().parents[1]
_NOT_SOURCES = shutil.ignore_patterns(".*", "build", "dist", "longlife-data", "__pycache__", "*.egg-info")


def measure(label, clone):
    """CPU seconds."""
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MAKEFLAGS")}
    with scratch() as folder:
        shutil.copytree(clone, folder, ignore=_NOT_SOURCES, dirs_exist_ok=True)
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
        command = ["make", f"PYTHON={sys.executable}", ".venv/.installed"]
        subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
        after, elapsed = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic() - started
        assert any(folder.glob(".venv/lib/*/site-packages/longlife/*__mypyc*")), f"{clone} was not compiled"
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    row(label, f"{seconds:.0f} s of CPU, {elapsed:.0f} s in all")
    return seconds


def main():
    others = [Path(command, "../../..").resolve() for command in sys.argv[1:2]]
    if not all((other / "Makefile").is_file() for other in others):
        sys.exit(f"{sys.argv[1]} is not in the .venv of a clone, so its sources cannot be found.")
    print("A first build")
    ours = measure("this release", THIS)
    for other in others:
        row("CPU, as a multiple (target: at most 1.5)", f"{ours / measure('the other', other):.2f}")


if __name__ == "__main__":
    main()
