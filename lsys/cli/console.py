"""Prints warnings and progress on standard error, so that standard output has only a command's results."""

from __future__ import annotations

import sys


def print_to_stderr(*messages: str) -> None:
    """Print each message on a line of its own."""
    for message in messages:
        print(message, file=sys.stderr)


def show_log_messages() -> None:
    """From now on, print what lsys logs."""
    import logging  # slow to import, and a short command does not need it

    class _StderrHandler(logging.Handler):
        """A handler that looks up `sys.stderr` for each message, because a progress bar replaces that stream."""

        def emit(self, record: logging.LogRecord) -> None:
            print_to_stderr(record.getMessage())

    logger = logging.getLogger("lsys")
    logger.addHandler(_StderrHandler())
    logger.setLevel(logging.INFO)
