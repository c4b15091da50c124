"""Servers that are run both in lsys's process and in their own."""

import ctypes
import dataclasses
import os
import zlib
from pathlib import Path

import numpy as np

import lsys


def fingerprint(array):
    if array.dtype.names:
        return zlib.crc32(repr([fingerprint(array[name]) for name in array.dtype.names]).encode())
    return zlib.crc32(array.tobytes() + repr((array.shape, array.dtype)).encode())


@dataclasses.dataclass
class Nosy(lsys.Environment):
    """Records a checksum of everything that a server can see."""

    mixed: tuple[tuple[str, int], ...] = ()
    flag: bool = False
    file: Path | None = None

    def __post_init__(self):
        self.state = {"sum so far": np.zeros((2, 2), np.float32), "calls": np.array(0), "none": np.zeros((0, 3), bool)}

    def respond(self, queries):
        print("from Python")
        os.write(1, b"from compiled code\n")
        seen = {"options": np.array(repr(self))}
        for name in (name for name in vars(lsys.Queries) if name[0] != "_"):
            if isinstance(column := getattr(queries, name), np.ndarray):
                seen[name] = column
            elif dataclasses.is_dataclass(column):
                parts = ["triangles", *(field.name for field in dataclasses.fields(column))]
                seen |= {f"{name}_{part}": getattr(column, part) for part in parts}
        queries.record(**{name: fingerprint(array) for name, array in seen.items()})
        self.state["sum so far"] += queries.random.random(dtype=np.float32) + queries.random.spawn(1)[0].random()
        return np.full(len(queries), self.state["sum so far"][0, 0] + queries.step)

    def save_state(self):
        return {name: array.copy() for name, array in self.state.items()}

    def restore_state(self, state):
        self.state = {name: array.copy() for name, array in state.items()}


@dataclasses.dataclass
class Faulty(lsys.Environment):
    fault: str = "none"

    def respond(self, queries):
        if self.fault == "bug":
            return {}["missing"]
        if self.fault == "crash":
            ctypes.string_at(0)
        return queries.position[:, 1] if self.fault == "looks" else queries.params
