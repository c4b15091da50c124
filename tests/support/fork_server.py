"""Runs the `lsys` command in forks of one process that has already made the slow imports.

Imports are most of a short command's time. A fork still has its own exit status, signals, locks and exit handlers.
It cannot show a fault in the order of imports, so the tutorial's commands, among others, start a new Python.

This file is also the server's program. It reads a request from each line of its input, and prints an exit status.
"""

import atexit
import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

SLOW_IMPORTS = [
    "lsys.cli.app",
    "lsys.cli.run_command",
    "lsys.engine.compiler",
    "lsys.experiment.sweep_plots",
    "lsys.experiment.sweep_runner",
    "lsys.run.checkpoint",
    "lsys.run.loading",
    "lsys.view.charts",
    "lsys.view.render.picture",
    "pyarrow.csv",
]
FIRST_VARIABLES = dict(os.environ)  # the server must not keep what one test has changed


def run_in_fork(arguments, timeout):
    """As `subprocess.run` of `python -m lsys`, in the current folder and with the current environment variables."""
    server = running_server()
    with tempfile.NamedTemporaryFile() as stdout, tempfile.NamedTemporaryFile() as stderr:
        request = {
            "arguments": arguments,
            "folder": os.getcwd(),
            "variables": dict(os.environ),
            "stdout": stdout.name,
            "stderr": stderr.name,
            "timeout": timeout,
        }
        try:
            print(json.dumps(request), file=server.stdin, flush=True)
            status = int(server.stdout.readline())
        except BaseException:
            running_server.cache_clear()  # its next answer would be for this request
            raise
        if status == -signal.SIGALRM:
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(
            arguments, status, stdout=Path(stdout.name).read_text(), stderr=Path(stderr.name).read_text()
        )


@cache
def running_server():
    """The server of this process. It ends when its input ends."""
    line = [sys.executable, "-P", __file__]
    server = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=FIRST_VARIABLES)
    atexit.register(server.communicate)
    return server


def serve():
    gc.disable()
    for name in SLOW_IMPORTS:
        import_module(name)
    gc.freeze()  # a collection in a fork would copy every page
    gc.enable()
    for line in sys.stdin:
        pid = os.fork()
        if pid == 0:
            become_command(**json.loads(line))
        _, status = os.waitpid(pid, 0)
        print(os.waitstatus_to_exitcode(status), flush=True)


def become_command(arguments, folder, variables, stdout, stderr, timeout):
    """Run the command in this fork, and then end as Python usually does."""
    for stream, path in [(sys.stdin, os.devnull), (sys.stdout, stdout), (sys.stderr, stderr)]:
        descriptor = os.open(path, os.O_RDWR | os.O_APPEND)
        os.dup2(descriptor, stream.fileno())
        os.close(descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir = None  # so that TMPDIR is read again
    signal.alarm(timeout)
    sys.argv[1:] = arguments
    runpy.run_module("lsys", run_name="__main__", alter_sys=True)
    sys.exit()


if __name__ == "__main__":
    serve()
