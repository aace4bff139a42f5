"""The `longlife` command. Results go to standard output, and everything else to standard error.

Exit status: 0 success, 1 a failed verification or run, 2 bad usage or input. Start at `commands/`.
"""

import atexit
import gc
import sys


class Failure(Exception):
    """Ends the command with one sentence and no traceback."""

    status = 1


class BadInput(Failure):
    status = 2


def main() -> None:
    if sys.platform == "win32":  # before anything that needs POSIX is imported
        sys.exit("longlife: Longlife does not run on Windows itself; use Docker or WSL.")
    else:
        # Looking for cycles among the modules, as they load and again at exit, is a good part of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        from longlife.cli.app import run

        run()
