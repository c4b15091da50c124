"""A run's whole state between two steps, kept in memory so that the run can go back to it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from lsys.engine.runtime.string_forms import MachineState
from lsys.protocol.exchange import ExchangeState
from lsys.run.derivation import Derivation


class Snapshot(NamedTuple):
    """The saved states of a run's machine, of its exchange with the servers, and of the servers themselves."""

    machine: MachineState
    exchange: ExchangeState
    servers: Mapping[str, Mapping[str, NDArray[Any]]]
    size: int  # in bytes


def take(derivation: Derivation) -> Snapshot | None:
    """A snapshot of the run as it is now.

    None if the model has written a file, or if a server cannot save its state. Such a run can only start again.
    """
    if derivation.machine.files.has_written:
        return None
    try:
        servers = {name: server.save_state() for name, server in derivation.servers.items()}
    except ValueError:
        return None
    machine = derivation.machine.save()
    server_bytes = sum(array.nbytes for state in servers.values() for array in state.values())
    return Snapshot(machine, derivation.exchange.save(), servers, size=machine.byte_size + server_bytes)


def restore(derivation: Derivation, snapshot: Snapshot) -> None:
    """Go back to a snapshot of this run, or of a run that was started in the same way."""
    derivation.machine.restore(snapshot.machine)
    derivation.exchange.restore(snapshot.exchange)
    if derivation.population:
        derivation.population.start_afresh()
    for name, server in derivation.servers.items():
        server.restore_state(snapshot.servers[name])
    derivation.forget_string()
