"""Runs a verbose build, and shows its stage and the time left in place of its output: progress.py LOG COMMAND..."""

import os
import subprocess
import sys
import time
from pathlib import Path

STAGE_MARK = "Longlife: "  # setup.py starts its own lines so
TRANSLATING, COMPILING = "translating Python to C", "compiling C"
USUAL_TRANSLATION_S = 10
# Compiling takes these multiples of the translation's time: on one core, and shared among them all.
SERIAL_WORK, SHARED_WORK = 5.0, 18.0


def clock(seconds):
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


class Progress:
    """How long the translation took tells how fast this machine is, and so how long the compiler will need.

    Work is counted in seconds of an otherwise idle machine.
    """

    def __init__(self, cores):
        self.stage = "fetching the build tools"
        self._cores = cores
        self._work = {TRANSLATING: 0.0, COMPILING: 0.0}
        self._elapsed, self._slowdown = 0.0, 1.0

    def update(self, log, elapsed, load):
        self._slowdown = max(1.0, load / self._cores)
        if self.stage in self._work:
            self._work[self.stage] += (elapsed - self._elapsed) / self._slowdown
        self._elapsed = elapsed
        self.stage = next((stage for stage in (COMPILING, TRANSLATING) if STAGE_MARK + stage in log), self.stage)

    def line(self):
        so_far = f"Building Longlife: {self.stage}, {clock(self._elapsed)} so far"
        if self.stage not in self._work:
            return so_far  # it may have nothing to compile
        translation = self._work[TRANSLATING]
        if self.stage != COMPILING:
            translation = max(translation, USUAL_TRANSLATION_S)
        whole = translation * (1 + SERIAL_WORK + SHARED_WORK / self._cores)
        left = (whole - sum(self._work.values())) * self._slowdown
        outlook = f"about {clock(max(round(left, -1), 10))} left" if left > 0 else "slower than expected, still working"
        return f"{so_far}, {outlook}"


def main():
    log, command = Path(sys.argv[1]), sys.argv[2:]
    log.parent.mkdir(parents=True, exist_ok=True)
    on_terminal = sys.stdout.isatty()
    start, end = ("\r\033[K", "") if on_terminal else ("", "\n")
    progress, started, shown = Progress(os.cpu_count() or 1), time.monotonic(), None
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT) as build:
        while build.poll() is None:
            elapsed = time.monotonic() - started
            progress.update(log.read_text(errors="replace"), elapsed, os.getloadavg()[0])
            moment = progress.stage, elapsed // (1 if on_terminal else 20)
            if moment != shown:
                shown = moment
                print(start + progress.line(), end=end, flush=True)
            time.sleep(0.25)
    lines = log.read_text(errors="replace").splitlines()
    if build.returncode:
        print(start + "\n".join(lines[-40:]), flush=True)
        sys.exit(f"The build failed. Its whole output is in {log}.")
    print(f"{start}Built Longlife in {clock(time.monotonic() - started)}.")
    for warning in {line.strip() for line in lines if "will run interpreted" in line}:
        print(warning)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
