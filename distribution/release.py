"""Puts an sdist, and a manylinux wheel built from it for this Python, in dist/. `make dist` runs it, with its tools."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK, DIST = ROOT / "build/release", ROOT / "dist"


def python(*arguments):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]  # auditwheel looks there for patchelf
    environment = os.environ | {"PATH": path}
    if subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment).returncode:
        sys.exit(f"The release was not built: this failed: python {' '.join(map(str, arguments))}")


def build_wheel(sdist):
    output, log = WORK / "wheel", WORK / "wheel.log"
    command = [sys.executable, "-m", "pip", "wheel", "--verbose", "--no-cache-dir", "--no-deps", "-w", output, sdist]
    python("distribution/progress.py", log, *command)
    (wheel,) = output.iterdir()
    if wheel.name.endswith("-any.whl") or "will run interpreted" in log.read_text():
        sys.exit("A release must be compiled. It needs a C compiler, and LONGLIFE_INTERPRETED unset.")
    return wheel


def main():
    shutil.rmtree(WORK, ignore_errors=True)
    python("-m", "build", "--quiet", "--sdist", "--outdir", WORK / "sdist")
    (sdist,) = (WORK / "sdist").iterdir()
    wheel = build_wheel(sdist)
    python("-m", "auditwheel", "repair", "--strip", "--wheel-dir", WORK / "ready", wheel)
    shutil.copy(sdist, WORK / "ready")
    shutil.copytree(WORK / "ready", DIST, dirs_exist_ok=True)
    print("Built", *(f"dist/{path.name}" for path in sorted((WORK / "ready").iterdir())), sep="\n  ")


if __name__ == "__main__":
    main()
