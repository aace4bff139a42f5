import json
import re
import signal
import sys
import time
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from longlife.cli import BadInput, Failure
from longlife.cli.commands.replay import (
    ConfigOption,
    DepthOption,
    OrderBookOption,
    QuotesOption,
    SessionOption,
    parse_sessions,
)
from longlife.cli.inputs import read_config

_SCALE = "Large studies"
_LINE_EVERY_S = 5


def command(
    sources: Annotated[list[Path], typer.Argument(metavar="SOURCE...", help="Anything that `longlife replay` reads.")],
    elo_share: Annotated[
        str | None,
        typer.Option(
            metavar="PERCENT",
            help="Mark this share of the orders that lived a second or were filled.",
            show_default="the flow's own marks, or 10",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**53, help="The first seed.")] = 1,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="How many seeds to run.")] = 5,
    symbol: Annotated[list[str] | None, typer.Option(help="Only this symbol. Repeatable.")] = None,
    html: Annotated[Path | None, typer.Option(help="Also write a page with charts.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    parquet: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the orders, fills and symbols as Parquet.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Processes on this machine.",
            show_default="one for each core",
            rich_help_panel=_SCALE,
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_SCALE)
    ] = None,
    work_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep unfinished work here.", show_default="~/.cache/longlife", rich_help_panel=_SCALE
        ),
    ] = None,
    order_book: OrderBookOption = None,
    depth: DepthOption = None,
    config: ConfigOption = None,
    session: SessionOption = None,
    quotes: QuotesOption = None,
) -> None:
    """Run recorded flow with ELO off and on, and show who gains and who loses."""
    from longlife.recordings.counts import ReplayError, RunError
    from longlife.recordings.sources import LobsterOptions
    from longlife.replay.compare.page import render_page
    from longlife.replay.compare.pieces import Marking
    from longlife.replay.compare.study import Plan, compare
    from longlife.replay.compare.wording import conclusion, describe
    from longlife.replay.journal.exports import new_file
    from longlife.replay.options import Options
    from longlife.replay.terminal import plain, progress_bar

    marking = Marking(None if elo_share is None else _percent(elo_share), seed, seeds)
    if scheduler is not None and not scheduler.strip():
        raise BadInput("--scheduler is empty; give an address such as tcp://10.0.0.5:8786.")
    plan = Plan(jobs, scheduler, parquet, work_dir, lambda news: print(plain(news), file=sys.stderr))
    signal.signal(signal.SIGTERM, _terminate)
    try:
        with new_file(html, *sources) as page, progress_bar("Comparing") as progress:
            options = Options(
                symbols=tuple(symbol or ()),
                lobster=LobsterOptions(order_book, depth),
                config=None if config is None else read_config(config),
                sessions=parse_sessions(session),
                quotes=quotes,
                progress=progress if sys.stderr.isatty() else _progress_lines(),
            )
            result = compare(sources, marking, options, plan)
            if page is not None:
                page.write(render_page(result).encode())
    except ReplayError as error:
        raise BadInput(plain(error)) from None
    except RunError as error:
        raise Failure(plain(error)) from None
    except KeyboardInterrupt as interrupt:
        plan.tell("Interrupted. Run the same command to go on from here.")
        raise typer.Exit(143 if isinstance(interrupt, _Terminated) else 130) from None
    if as_json:
        json.dump({"conclusion": conclusion(result), **result}, sys.stdout, indent=2)
    print("" if as_json else describe(result))
    for failure in result["failed"]:
        plan.tell(f"longlife: {failure['source']} was left out: {failure['reason']}")
    if result["failed"]:
        raise typer.Exit(1)


class _Terminated(KeyboardInterrupt):
    """A batch system or `docker stop` ends a study as Ctrl-C does."""


def _terminate(number: int, frame: object) -> None:
    raise _Terminated


def _progress_lines() -> Callable[[int, int], None]:
    """For a log, where a bar cannot be drawn. A short study prints none."""
    due_s, shown = time.monotonic() + _LINE_EVERY_S, -1

    def show(done: int, total: int) -> None:
        nonlocal due_s, shown
        percent = 100 * done // total
        if time.monotonic() >= due_s and percent != shown:
            due_s, shown = time.monotonic() + _LINE_EVERY_S, percent
            print(f"Comparing: {percent}%", file=sys.stderr)

    return show


def _percent(text: str) -> Decimal:
    number = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]{0,9})?|\.[0-9]{1,9})%?", text)
    if number is None or Decimal(number[1]) > 100:
        raise BadInput(f"--elo-share must be a percentage from 0 to 100, not {text!r}.")
    return Decimal(number[1])
