"""Installs the top-level folders as longlife.*, and compiles the per-message path with mypyc."""

import contextlib
import copy
import gc
import os
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from mypyc.build import mypycify
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

FOLDERS = ["cli", "certify", "replay", "gateway", "recordings", "testkit", "engine", "protocol", "config"]
# A module is worth compiling if it runs, or its objects' fields are read, for each message, order or row.
# One that runs only for a logon, a command, a view or a refusal goes under COLD. docs/architecture.md says how to tell.
COMPILED = {
    "engine": "**/*",
    "protocol": "**/*",
    "gateway": "core/* entry/**/* feed/hub feed/tap journal/* ports/**/*",
    "recordings": "books cells counts databento events feed_* fix_text follower itch_* lobster* packets queues "
    "reassembly",
    "replay/compare": "experiment flow sandbox splitter",
    "replay/fix": "kinds known_orders offline packed_rows rebuilding spool steps survey tally timeline venue",
    "replay/journal": "batches",
}
COLD = {
    "engine": "views/*",
    "engine/day": "collars halts reviews",
    "engine/requests": "busts holding_periods house_fills operator",
    "engine/storage": "applying clearing standing venue_state",
    "gateway/core": "additions commands finding house huge_pages members provenance recorded_output recovery release "
    "snapshots staging trimming",
    "gateway/entry/fix": "newer_tags purges refusals unjournalled venue_conventions",
    "gateway/journal": "checkpoints directory disk",
    "gateway/ports": "exhibits faults passwords scribe switchboard",
    "gateway/ports/market_data": "mass_status requests",
    "protocol": "mold vocabulary",
    "protocol/fix": "data_requests dictionary fields leniency logon masking strictness tags trimming venues",
    "protocol/ouch": "debugging from_fix reasons",
}
STAGE = Path("build/src")
# Hidden symbols let the compiler call and inline our functions directly. Looking for warnings in generated code
# doubles its time, and one from a newer compiler would stop the build.
C_FLAGS = ["-fvisibility=hidden", "-fno-plt", "-w", "-Wno-misleading-indentation"]
# Each partition starts by reading the whole program's types, and GCC would make 128.
LINK_TIME_FLAGS = ["--param=lto-partitions=16", "-flto=auto"]
# Its error paths make even a one-line function look too long to inline.
INLINING = ["--param=max-inline-insns-auto=70", "--param=early-inlining-insns=14", "--param=inline-unit-growth=100"]
# The generated C calls these only to raise.
RARE_CALLS = ["CPy_AddTraceback", "CPy_AttributeError", "CPy_TypeError", "CPy_TypeErrorTraceback"]
RARE_CALLS += ["PyErr_Format", "PyErr_NoMemory", "PyErr_SetNone", "PyErr_SetString"]
ATTRIBUTES_BY_FUNCTION = {
    r"CPyExec_\w+|CPyInit_\w+|\w+_top_level__": 'optimize("O0")',  # a quarter of the code, run once on import
    r"CPyPy_(?!engine_)\w+": "cold",  # ways in from plain Python, but for the engine's own door
}
# pip runs this file for the first two before it builds, and translating for each would treble that work.
DESCRIBING_COMMANDS = {"egg_info", "dist_info", "sdist"}
BUILD_ERRORS = (BaseError, CCompilerError, OSError)


def modules_in(table: dict[str, str]) -> set[str]:
    found = set()
    for folder, patterns in table.items():
        for pattern in patterns.split():
            paths = [path for path in Path(folder).glob(f"{pattern}.py") if path.name != "__init__.py"]
            if not paths:
                raise SystemExit(f"setup.py lists {folder}/{pattern}.py, which does not exist")
            found.update(f"longlife/{path.as_posix()}" for path in paths)
    return found


def mark_cold_code(path: Path) -> None:
    """The compiler then spends its time on the rest, and keeps error paths out of the way. No result depends on it."""
    code = path.read_text("utf-8")
    for names, attribute in ATTRIBUTES_BY_FUNCTION.items():
        definition = rf"(?m)^(?=\w[\w ]*[ *](?:{names})\([^;\n]*$)"
        code = re.sub(definition, f"__attribute__(({attribute})) ", code)
    rare = "".join(f"extern __typeof__({name}) {name} __attribute__((cold));\n" for name in RARE_CALLS)
    path.write_text(f"#include <CPy.h>\n{rare}{code}", "utf-8")


def compiled_modules() -> list[Extension]:
    """mypyc names a module after its path, so it works on a copy that sits under longlife/."""
    if os.environ.get("LONGLIFE_INTERPRETED") or DESCRIBING_COMMANDS & set(sys.argv):
        return []
    shutil.rmtree(STAGE, ignore_errors=True)
    for folder in FOLDERS:
        shutil.copytree(folder, STAGE / "longlife" / folder)
    paths = sorted(modules_in(COMPILED) - modules_in(COLD))
    print("Longlife: translating Python to C", flush=True)
    gc.disable()  # mypyc keeps nearly all that it makes
    with contextlib.chdir(STAGE):
        flags = ["--config-file=", "--explicit-package-bases", "--ignore-missing-imports", "--follow-imports=silent"]
        extensions = mypycify([*flags, *paths], group_name="longlife.native", opt_level="2", debug_level="0")
    mark_cold_code(STAGE / "build/longlife/__native_native.c")
    for extension in extensions:
        extension.extra_compile_args = extension.extra_compile_args + C_FLAGS
        extension.sources = [str(STAGE / path) for path in extension.sources]
        extension.depends = [str(STAGE / path) for path in extension.depends]
        extension.include_dirs = [str(STAGE / path) for path in extension.include_dirs]
    return extensions


class BuildAllOrNothing(build_ext):
    """Without a C compiler the package installs as plain Python. Half a build would not import."""

    def run(self) -> None:
        print("Longlife: compiling C", flush=True)
        self.parallel = os.cpu_count()
        try:
            super().run()
        except BUILD_ERRORS as error:
            self.warn(f"Longlife could not be compiled and will run interpreted: {error}")
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []

    def build_extensions(self) -> None:
        """Each module has a stub that loads the one library. Most of a stub's time would go on reading Python.h."""
        stubs = [extension for extension in self.extensions if not extension.name.endswith("__mypyc")]
        header = Path(self.build_temp, "Python.h.gch")  # GCC's name for it, which other compilers pass over
        header.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(*BUILD_ERRORS):
            source = str(Path(sysconfig.get_path("include"), "Python.h"))
            flags = [*stubs[0].extra_compile_args, "-x", "c-header", source, "-o", str(header)]
            self.compiler.spawn([*self.compiler.compiler_so, *flags])
            for stub in stubs:
                stub.include_dirs.insert(0, self.build_temp)
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        """All the code is one C file. Link-time optimisation, if the toolchain has it, shares it among the cores."""
        if extension.name.endswith("__mypyc"):
            added = shlex.split(os.environ.get("LONGLIFE_C_FLAGS", ""))  # CFLAGS would replace Python's own
            extension.extra_compile_args += added
            extension.extra_link_args += added
            parallel = copy.copy(extension)
            parallel.extra_compile_args = [*extension.extra_compile_args, *LINK_TIME_FLAGS, *INLINING]
            parallel.extra_link_args = [*extension.extra_link_args, *LINK_TIME_FLAGS, *INLINING]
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
