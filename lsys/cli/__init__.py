"""The `lsys` command."""

from __future__ import annotations

import gc
import os
import sys
import warnings


def main() -> None:
    """Exit status: 0 done, 1 a fault in the model or its data, 2 wrong usage, 130 interrupted."""
    # Start-up is most of a short run. Collecting the garbage of imports, and waking BLAS threads, take a third of it.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        import click

        from lsys.cli.app import app
        from lsys.errors import Error, ModelWarning, UsageError

        warnings.simplefilter("ignore", ModelWarning)  # the commands print them at the end, with their counts
        try:
            app(prog_name="lsys", standalone_mode=False)
        except click.ClickException as fault:
            fault.show()
            sys.exit(fault.exit_code)
        except click.Abort:
            sys.exit(130)
        except UsageError as fault:
            print(f"lsys: error: {fault}", file=sys.stderr)
            sys.exit(2)
        except Error as fault:
            sys.exit(str(fault))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()
