import json
import os
import shutil
import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from longlife.cli import BadInput, Failure
from longlife.cli.remote import AsJson, plain_failures

_INTERRUPTED = 130


def command(
    client: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND...]", help="Starts your client. With none, we wait for it to connect."),
    ] = None,
    plan: Annotated[str, typer.Option(help="session, orders, market-events, elo, or a TOML file.")] = "session",
    port: Annotated[str | None, typer.Option(help="The name of the port. Default: the plan's.")] = None,
    url: Annotated[str | None, typer.Option(help="A running exchange's HTTP API. Default: start one.")] = None,
    comp_id: Annotated[str | None, typer.Option(help="The session to judge. Default: the first to log on.")] = None,
    wait: Annotated[
        float | None, typer.Option(help="Seconds for each thing that the client must do. Default: the plan's.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(help="Write JUnit XML here.")] = None,
    html: Annotated[Path | None, typer.Option(help="Write a page with each step's messages here.")] = None,
    as_json: AsJson = False,
    show: Annotated[bool, typer.Option("--show", help="Check the plan and print it, to read or to copy.")] = False,
) -> None:
    """Take a client through a plan, and judge it by what it does on the wire."""
    began = time.monotonic()

    from longlife.certify.checklist import Checklist
    from longlife.certify.page import render_page
    from longlife.certify.reading import PlanError, parse_plan, plan_text
    from longlife.certify.reports import as_json as outcome_as_json
    from longlife.certify.reports import as_junit
    from longlife.certify.run import Options, Run
    from longlife.testkit import Exchange, LaunchError

    try:
        text = plan_text(plan)
        chosen = parse_plan(text, plan)
    except PlanError as error:
        raise BadInput(str(error)) from None
    if show:
        print(text, end="")
        return
    if wait is not None and not 0 < wait <= 86_400:
        raise BadInput("--wait must be above 0 seconds, and at most a day.")
    if client and shutil.which(client[0]) is None:
        raise BadInput(f"Cannot run {client[0]}: there is no such program, or it is not executable.")
    _check_outputs([path for path in (junit, html) if path], Path(plan))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _interrupt)
    try:
        with (
            plain_failures(),
            Exchange.launch(chosen.settings) if url is None else Exchange.attach(url) as exchange,
            Checklist(sys.stderr if as_json else sys.stdout) as checklist,
        ):
            outcome = Run(chosen, exchange, Options(port, comp_id, client or (), wait, began), checklist).carry_out()
            checklist.end(outcome)
    except LaunchError as error:
        raise Failure(" ".join(str(error).split())) from None
    except KeyboardInterrupt:
        raise typer.Exit(_INTERRUPTED) from None
    if as_json:
        print(json.dumps(outcome_as_json(outcome), indent=2))
    for path, render in ((junit, as_junit), (html, render_page)):
        try:
            if path:
                path.write_text(render(outcome), "utf-8")
        except OSError as error:
            raise Failure(f"Cannot write {path}: {error.strerror}.") from None
    if not outcome.passed:
        raise typer.Exit(_INTERRUPTED if outcome.was_interrupted else 1)


def _interrupt(number: int, frame: object) -> None:
    """Only once, so that a second Ctrl-C cannot cut the tidying short."""
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt


def _check_outputs(paths: list[Path], plan: Path) -> None:
    """Before the run, which would otherwise be lost."""
    if len({path.resolve() for path in (*paths, plan)}) <= len(paths):
        raise BadInput("--plan, --junit and --html must name different files.")
    for path in paths:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"Cannot write {path}: {error.strerror}.") from None
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise BadInput(f"Cannot write {path}: it is a folder, or is not writable.")
