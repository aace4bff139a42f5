"""A bounded, coverage-guided atheris run over each parser that we wrote: `make fuzz ARGS="--seconds 60"`.

A parser may refuse its input with its own error. Any other exception, or five seconds on one input, fails the run.
"""

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import atheris


def fuzz(name, seconds, folder):
    with atheris.instrument_imports(include=["longlife"]):
        from tests.fuzz_targets import TARGETS
    target, seeds = TARGETS[name]
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=5", "-max_len=2048", "-seed=1"]
    atheris.Setup([sys.argv[0], *limits, f"-artifact_prefix={folder}/", str(folder)], target)
    atheris.Fuzz()


def run_in_own_process(name, seconds):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tests.fuzz", "--seconds", str(seconds), "--corpus", folder, name]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=seconds + 300)
    lines = (result.stderr + result.stdout).splitlines()
    summary = [line for line in lines if line.startswith("Done ")]
    passed = result.returncode == 0 and bool(summary)
    print(f"{name}: {summary[0]}" if passed else "\n".join([f"{name}: FAILED", *lines[-40:]]), flush=True)
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help="names in tests/fuzz_targets.py; default: all")
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--corpus", type=Path, help="fuzz one target in this process, keeping its corpus here")
    options = parser.parse_args()
    if options.corpus:
        fuzz(options.targets[0], options.seconds, options.corpus)
    from tests.fuzz_targets import TARGETS

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda name: run_in_own_process(name, options.seconds), options.targets or TARGETS))
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
