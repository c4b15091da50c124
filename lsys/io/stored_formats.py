"""What the stored formats share: a name and a version, and plain words for damage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from lsys.errors import error


def release() -> str:
    return metadata.version("open-lsys")


class Format(NamedTuple):
    """A later version must read all earlier ones. tests/fixtures has a file of each."""

    name: str
    version: int

    def heading(self) -> dict[str, Any]:
        return {"format": self.name, "version": self.version, "lsys": release()}

    def check(self, stored: Any, path: Path) -> Mapping[str, Any]:
        if not isinstance(stored, dict) or stored.get("format") != self.name:
            raise error(str(path), f"this is not an {self.name}")
        if stored["version"] > self.version:
            message = f"this {self.name} is of version {stored['version']}, and this lsys reads up to {self.version}"
            raise error(str(path), message, f"upgrade to lsys {stored['lsys']} or later")
        return stored


@contextmanager
def reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """For a block that reads stored data, and raises what Python does if it is not as it was written."""
    try:
        yield
    except (ArithmeticError, AttributeError, LookupError, MemoryError, RecursionError, TypeError, ValueError) as fault:
        cause = f"{fault} is missing" if isinstance(fault, KeyError) else str(fault) or "it is too large"
        raise error(str(path), f"this {kind} is cut short or damaged: {cause}") from None
    except OSError as fault:
        raise error(str(path), f"cannot read this {kind}: {str(fault.strerror or fault).lower()}") from None
