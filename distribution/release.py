"""Puts an sdist and this Python's manylinux wheel in dist/. `make dist` runs it, with the tools that it needs.

The wheel is built from the sdist, twice: once to count which branches `training.py` takes, and once with those counts.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK, DIST = ROOT / "build/release", ROOT / "dist"
COUNTS, TOOLS = WORK / "counts", WORK / "tools"
COUNTING = f"-fprofile-generate={COUNTS}"
# What the training never ran is optimised as usual, and not for size.
GUIDED = f"-fprofile-use={COUNTS} -fprofile-partial-training -fprofile-correction"


def python(*arguments, **variables):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]  # auditwheel looks there for patchelf
    environment = os.environ | {"PATH": path} | variables
    if subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment).returncode:
        sys.exit(f"The release was not built: this failed: python {' '.join(map(str, arguments))}")


def install_build_tools():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["build-system"]["requires"]
    python("-m", "venv", TOOLS)
    python("-m", "pip", "--python", TOOLS, "install", "--quiet", "--disable-pip-version-check", *requirements)


def build_wheel(sdist, name, c_flags):
    """The counts fit only the same C at the same paths: hence one folder, one set of tools and one hash seed."""
    source, output = WORK / "source", WORK / name
    shutil.rmtree(source, ignore_errors=True)
    shutil.unpack_archive(sdist, source)
    options = ["--verbose", "--no-deps", "--no-build-isolation", "--wheel-dir", output]
    command = [TOOLS / "bin/python", "-m", "pip", "wheel", *options, *source.iterdir()]
    python("distribution/progress.py", WORK / f"{name}.log", *command, LONGLIFE_C_FLAGS=c_flags, PYTHONHASHSEED="0")
    (wheel,) = output.iterdir()
    if wheel.name.endswith("-any.whl") or "will run interpreted" in (WORK / f"{name}.log").read_text():
        sys.exit("A release must be compiled. It needs GCC 10 or later, and LONGLIFE_INTERPRETED unset.")
    return wheel


def train(wheel):
    site = WORK / "site"
    python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--target", site, wheel)
    python("-m", "distribution.training", PYTHONPATH=str(site))
    if not any(COUNTS.rglob("*.gcda")):
        sys.exit("The training left no counts. A release needs GCC, not Clang.")


def main():
    shutil.rmtree(WORK, ignore_errors=True)
    python("-m", "build", "--quiet", "--sdist", "--outdir", WORK / "sdist")
    (sdist,) = (WORK / "sdist").iterdir()
    install_build_tools()
    print("Build 1 of 2, to count branches", flush=True)
    train(build_wheel(sdist, "counting", COUNTING))
    print("Build 2 of 2, guided by the counts", flush=True)
    wheel = build_wheel(sdist, "guided", GUIDED)
    python("-m", "auditwheel", "repair", "--strip", "--wheel-dir", WORK / "ready", wheel)
    shutil.copy(sdist, WORK / "ready")
    shutil.copytree(WORK / "ready", DIST, dirs_exist_ok=True)
    print("Built", *(f"dist/{path.name}" for path in sorted((WORK / "ready").iterdir())), sep="\n  ")


if __name__ == "__main__":
    main()
