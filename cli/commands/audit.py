from pathlib import Path
from typing import Annotated

import typer

from longlife.cli import BadInput


def command(
    source: Annotated[Path, typer.Argument(help="A data directory, or a FIX log or pcap from any venue.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Say what the clients in a recording got wrong. Exit 1 if a finding is an error."""
    from longlife.cli.tables import print_findings, print_json, say
    from longlife.recordings.counts import ReplayError
    from longlife.replay.audit.run import audit
    from longlife.replay.terminal import plain, progress_bar

    try:
        with progress_bar("Reading") as progress:
            result = audit(source, progress)
    except ReplayError as error:
        raise BadInput(plain(error)) from None
    if as_json:
        print_json(result)
    else:
        print_findings(result["findings"])
        say("")
        for doubt in result["not_judged"]:
            who = f" for {doubt['comp_id']}" * bool(doubt["comp_id"]) + f" on {doubt['port']}" * bool(doubt["port"])
            say(f"Not judged{who}, as {doubt['reason']}: {', '.join(doubt['codes'])}.")
        if result["skipped"]:
            say(f"Could not be read: {result['skipped']:,}. The first is {result['problems'][0]}.")
        warnings = len(result["findings"]) - result["errors"]
        say(f"Sessions: {result['sessions']:,}. Errors: {result['errors']:,}. Warnings: {warnings:,}.")
    if result["errors"]:
        raise typer.Exit(1)
