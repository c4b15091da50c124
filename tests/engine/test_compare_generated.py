"""The command for long comparisons with the oracle."""

import sys

from support import compare_generated

# Stands in for the worker. It dies on seed 1, as a process does when machine code goes wrong.
DYING_WORKER = """
import os, sys
for seed in map(int, sys.argv[1:]):
    if seed == 1:
        os._exit(139)
    print('{"outcome": "same", "features": ["attach"]}', flush=True)
"""


def test_a_crash_is_reported_with_its_seed_and_the_run_goes_on(monkeypatch, capsys):
    def worker_command(seeds):
        return [sys.executable, "-c", DYING_WORKER, *map(str, seeds)]

    monkeypatch.setattr(compare_generated, "worker_command", worker_command)
    assert compare_generated.supervise(range(4)) == 1
    assert capsys.readouterr().out.splitlines() == [
        "seed 1: crash",
        "the worker ended with status 139",
        "4 models: 3 same, 0 different, 0 exception, 1 crash",
        "       3 attach",
    ]


def test_a_real_worker_compares_models(capsys):
    assert compare_generated.supervise(range(1, 3)) == 0
    assert capsys.readouterr().out.startswith("2 models: 2 same")
