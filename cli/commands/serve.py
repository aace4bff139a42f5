from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from longlife.cli import BadInput, Failure
from longlife.cli.inputs import read_config


class LogLevel(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def command(
    config: Annotated[Path | None, typer.Option(help="A TOML file that replaces the default configuration.")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where the journal lives.", show_default="./longlife-data")
    ] = None,
    ephemeral: Annotated[bool, typer.Option("--ephemeral", help="Keep nothing once the server stops.")] = False,
    keep_mb: Annotated[
        int | None, typer.Option(min=0, max=10**9, help="Drop the oldest history to stay near this size; 0 keeps all.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    ready_file: Annotated[Path | None, typer.Option(help="Gets the pid and ports once every socket listens.")] = None,
    background: Annotated[bool, typer.Option("--background", help="Trade a seeded background market.")] = False,
    play: Annotated[Path | None, typer.Option(help="Play this LOBSTER, ITCH or Databento file live.")] = None,
    play_symbol: Annotated[list[str] | None, typer.Option(help="Play only this symbol. Repeatable.")] = None,
    log_level: Annotated[LogLevel, typer.Option(help="The least important lines to log.")] = LogLevel.INFO,
    stop_with_stdin: Annotated[bool, typer.Option(hidden=True, envvar="LONGLIFE_STOP_WITH_STDIN")] = False,
) -> None:
    """Run the exchange."""
    if ephemeral and data_dir:
        raise BadInput("--ephemeral keeps no data, so it cannot go with --data-dir.")
    if play_symbol and play is None:
        raise BadInput("--play-symbol chooses from the file given to --play, so it needs that option.")
    settings = read_config(config)
    if background:
        settings = settings.model_copy(update={"background": settings.background.model_copy(update={"enabled": True})})
    if keep_mb is not None:
        settings = settings.model_copy(update={"journal": settings.journal.model_copy(update={"keep_mb": keep_mb})})

    from longlife.gateway.journal.format import DataError
    from longlife.gateway.net.listeners import StartError
    from longlife.gateway.server.logs import configure_logs
    from longlife.gateway.server.serve import Options, serve

    configure_logs(log_level)
    options = Options(
        host, None if ephemeral else data_dir or Path("longlife-data"), ready_file, stops_with_stdin=stop_with_stdin
    )
    if play is not None:
        from longlife.gateway.flow.play import Player, Recording
        from longlife.recordings.counts import ReplayError

        try:
            recording = Recording(play, tuple(play_symbol or ()))
            settings = recording.listed_in(settings)
        except ReplayError as error:
            raise BadInput(str(error)) from None
        options = replace(options, sources=(partial(Player, recording),))
    try:
        serve(settings, options)
    except StartError as error:
        raise BadInput(str(error)) from None
    except DataError as error:
        raise Failure(str(error)) from None
