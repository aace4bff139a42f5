"""Logs go to standard error: readable on a terminal, one JSON object a line anywhere else."""

import logging
import sys

import structlog
from structlog.typing import EventDict, WrappedLogger


def _escape_controls(logger: WrappedLogger, level: str, event: EventDict) -> EventDict:
    """A client's text must not be able to start a line of its own or move the cursor."""
    return {
        key: value.encode("unicode_escape").decode()
        if isinstance(value, str) and not value.isprintable() and key != "exception"
        else value
        for key, value in event.items()
    }


def configure_logs(level: str = "info") -> None:
    on_terminal = sys.stderr.isatty()
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if on_terminal else "iso", utc=not on_terminal),
            structlog.processors.format_exc_info,
            _escape_controls,
            structlog.dev.ConsoleRenderer(sort_keys=False) if on_terminal else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
