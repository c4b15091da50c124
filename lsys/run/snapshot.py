"""A run's whole state between two steps, kept in memory so that the run can go back to it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from lsys.engine.runtime.machine import MachineState
from lsys.protocol.exchange import ExchangeState
from lsys.run.run import Run


class Snapshot(NamedTuple):
    machine: MachineState
    exchange: ExchangeState
    servers: Mapping[str, Mapping[str, NDArray[Any]]]
    size: int  # in bytes


def take(run: Run) -> Snapshot | None:
    """None if the model has written a file, or a server cannot save its state: such a run can only start again."""
    if run._machine.channels.has_written:
        return None
    try:
        servers = {name: server.save_state() for name, server in run.environments.items()}
    except ValueError:
        return None
    machine = run._machine.save()
    size = machine.size + sum(array.nbytes for state in servers.values() for array in state.values())
    return Snapshot(machine, run._exchange.save(), servers, size)


def restore(run: Run, snapshot: Snapshot) -> None:
    """The snapshot must be of this run, or of one that was started alike."""
    run._machine.restore(snapshot.machine)
    run._exchange.restore(snapshot.exchange)
    for name, server in run.environments.items():
        server.restore_state(snapshot.servers[name])
    run._string = None
