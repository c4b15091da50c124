"""The `lsys` command.

`main` turns errors into messages and an exit status. Start reading at `app.py`, which declares every command and its
help text. The work of a command is in its `..._command.py`. `options.py` has the options that the model commands
share, and `jobs.py` loads the model that those options describe.
"""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import warnings

_EXIT_WRONG_USAGE = 2
_EXIT_INTERRUPTED = 130
_ALLOCATIONS_PER_COLLECTION = 200_000


def main() -> None:
    """Run the command line.

    The exit status is 0 for success, 1 for an error in the model or its data, 2 for wrong usage, and 130 after Ctrl-C
    or SIGTERM.
    """
    # Start-up is most of a short run. Collecting the garbage of imports, and waking BLAS threads, take a third of it.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clusters end a job in this way; it acts as Ctrl-C
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # text from a file may not fit the terminal's code page
    try:
        _run_command()
    except KeyboardInterrupt:
        sys.exit(_EXIT_INTERRUPTED)
    finally:
        gc.freeze()  # Python then skips a last, slow garbage collection at exit


def _run_command() -> None:
    # These are imported here so that the settings of `main` apply to them, and Ctrl-C during an import is caught.
    import click

    from lsys.cli.app import app
    from lsys.errors import Error, ModelWarning, UsageError

    warnings.simplefilter("ignore", ModelWarning)  # the commands print the warnings at the end, with their counts
    try:
        app(prog_name="lsys", standalone_mode=False)
    except click.ClickException as failure:
        failure.show()
        sys.exit(failure.exit_code)
    except click.Abort:
        sys.exit(_EXIT_INTERRUPTED)
    except UsageError as failure:
        print(f"lsys: error: {failure}", file=sys.stderr)
        sys.exit(_EXIT_WRONG_USAGE)
    except Error as failure:
        sys.exit(str(failure))  # prints the message, and gives status 1
