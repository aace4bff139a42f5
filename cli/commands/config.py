import sys
from pathlib import Path
from typing import Annotated

import typer

from longlife.cli.inputs import read_config


def command(check: Annotated[Path | None, typer.Option(help="Check this file instead.")] = None) -> None:
    """Print the default configuration, or check a file."""
    from longlife.config.loader import default_text, leftovers, omissions
    from longlife.config.text import for_display

    if check is None:
        print(default_text(), end="")
        return
    config = read_config(check)
    counts = f"Symbols: {len(config.symbols)}, members: {len(config.members)}, ports: {len(config.ports)}"
    print(f"{for_display(str(check))} is valid. {counts}.")
    for warning in omissions(config) + leftovers(config):
        print(f"longlife: warning: {warning}.", file=sys.stderr)
