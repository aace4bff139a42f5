"""Installs the top-level folders as longlife.*, and compiles the per-message path with mypyc."""

import contextlib
import copy
import os
import shutil
from pathlib import Path

from mypyc.build import mypycify
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

FOLDERS = ["cli", "certify", "replay", "gateway", "recordings", "testkit", "engine", "protocol", "config"]
COMPILED = ["engine/**/*.py", "protocol/**/*.py"]
COMPILED += [f"gateway/{package}/**/*.py" for package in ("core", "entry", "journal", "ports")]
COMPILED += [f"recordings/{name}.py" for name in ("cells", "counts", "events", "itch_file", "lobster")]
COMPILED += [f"recordings/{name}.py" for name in ("fix_text", "packets", "reassembly")]
COMPILED += [f"recordings/{name}.py" for name in ("books", "follower", "queues", "databento", "itch_forms")]
COMPILED += ["recordings/feed_*.py", "recordings/lobster_*.py"]
COMPILED += ["replay/journal/batches.py", "replay/compare/sandbox.py"]
COMPILED += [f"replay/fix/{name}.py" for name in ("kinds", "known_orders", "offline", "packed_rows", "rebuilding")]
COMPILED += [f"replay/fix/{name}.py" for name in ("spool", "steps", "survey", "tally", "timeline", "venue")]
COMPILED += [f"replay/compare/{name}.py" for name in ("flow", "splitter", "experiment")]
STAGE = Path("build/src")
# Hidden symbols let the compiler call and inline our functions directly. Looking for warnings in generated code
# doubles its time, and one from a newer compiler would stop the build.
C_FLAGS = ["-fvisibility=hidden", "-fno-plt", "-w", "-Wno-misleading-indentation"]
BUILD_ERRORS = (BaseError, CCompilerError, OSError)


def compiled_modules() -> list[Extension]:
    """mypyc names a module after its path, so it works on a copy that sits under longlife/."""
    if os.environ.get("LONGLIFE_INTERPRETED"):
        return []
    shutil.rmtree(STAGE, ignore_errors=True)
    for folder in FOLDERS:
        shutil.copytree(folder, STAGE / "longlife" / folder)
    with contextlib.chdir(STAGE):
        paths = [path for pattern in COMPILED for path in Path("longlife").glob(pattern) if path.name != "__init__.py"]
        flags = ["--config-file=", "--explicit-package-bases", "--ignore-missing-imports", "--follow-imports=silent"]
        extensions = mypycify(
            [*flags, *sorted(map(str, paths))], group_name="longlife.native", opt_level="2", debug_level="0"
        )
    for extension in extensions:
        extension.extra_compile_args = extension.extra_compile_args + C_FLAGS
        extension.sources = [str(STAGE / path) for path in extension.sources]
        extension.depends = [str(STAGE / path) for path in extension.depends]
        extension.include_dirs = [str(STAGE / path) for path in extension.include_dirs]
    return extensions


class BuildAllOrNothing(build_ext):
    """Without a C compiler the package installs as plain Python. Half a build would not import."""

    def run(self) -> None:
        self.parallel = os.cpu_count()
        try:
            super().run()
        except BUILD_ERRORS as error:
            self.warn(f"Longlife could not be compiled and will run interpreted: {error}")
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []

    def build_extension(self, extension: Extension) -> None:
        """All the code is one C file. Link-time optimisation, if the toolchain has it, shares it among the cores."""
        if extension.name.endswith("__mypyc"):
            parallel = copy.copy(extension)
            parallel.extra_compile_args = [*extension.extra_compile_args, "-flto=auto"]
            parallel.extra_link_args = [*extension.extra_link_args, "-flto=auto"]
            with contextlib.suppress(*BUILD_ERRORS):
                return super().build_extension(parallel)
        return super().build_extension(extension)


setup(
    packages=[
        ".".join(("longlife", *marker.parent.parts))
        for folder in FOLDERS
        for marker in Path(folder).rglob("__init__.py")
    ],
    ext_modules=compiled_modules(),
    cmdclass={"build_ext": BuildAllOrNothing},
)
