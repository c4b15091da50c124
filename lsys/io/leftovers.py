"""Drafts and temporary folders. Their names tell which process made them, so those of a killed one can be removed."""

from __future__ import annotations

import os
import platform
import re
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_PROCESS_TAG = re.compile(r"(?P<machine>[0-9a-f]{8})-(?P<pid>\d{1,10})")
_DRAFT = re.compile(r"\.lsys-draft-(?P<claimed>claimed-)?(?P<tag>[0-9a-f]{8}-\d{1,10})-[0-9a-f]{12}(\..*)?")
_TEMPORARY_FOLDER = re.compile(r"lsys-(?P<tag>[0-9a-f]{8}-\d{1,10})-\w{8}")


def process_tag() -> str:
    """A name for this process that no process of another machine has."""
    return f"{_machine_tag()}-{os.getpid()}"


@cache
def _machine_tag() -> str:
    """Containers may share a host name and a disk, but each numbers its processes in its own way."""
    name = platform.node()
    with suppress(OSError):
        name += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def has_ended(tag: str) -> bool:
    """Whether the process with this tag has surely ended. Nothing is known of another machine's processes."""
    match = _PROCESS_TAG.fullmatch(tag)
    if match is None or match["machine"] != _machine_tag() or tag == process_tag():
        return False
    import psutil  # most runs find no leftovers, and do not need it

    try:
        return bool(psutil.Process(int(match["pid"])).status() == psutil.STATUS_ZOMBIE)
    except (psutil.NoSuchProcess, OverflowError):
        return True
    except psutil.AccessDenied:
        return False


def draft_path(target: Path, *, claimed: bool = False) -> Path:
    """An unused hidden name beside a file, with the same suffix. `claimed` says that this process holds the folder."""
    kind = "draft-claimed" if claimed else "draft"
    return target.with_name(f".lsys-{kind}-{process_tag()}-{os.urandom(6).hex()}{target.suffix}")


@contextmanager
def folder_of_drafts(target: Path) -> Iterator[Path]:
    """A hidden folder beside a file, which is removed when the block ends."""
    folder = draft_path(target)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def clear_drafts(folder: Path, *, claimed: bool) -> None:
    """Remove the drafts that killed processes have left in a folder.

    If this process has `claimed` the folder, no other holder can be alive, even on another machine.
    """
    for entry in _entries(folder):
        match = _DRAFT.fullmatch(entry.name)
        if match is None or match["tag"] == process_tag():
            continue
        if (claimed and match["claimed"]) or has_ended(match["tag"]):
            _remove(entry)


def temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """A new folder in the system's temporary folder. If this process is killed, a later run removes the folder."""
    clear_temporary_folders()
    return tempfile.TemporaryDirectory(prefix=temporary_prefix(), ignore_cleanup_errors=True)


def temporary_folder_of(owner: object) -> Path:
    """A folder like `temporary_folder`, which is removed when its owner is dropped or when Python exits."""
    clear_temporary_folders()
    folder = Path(tempfile.mkdtemp(prefix=temporary_prefix()))
    weakref.finalize(owner, _remove_own_folder, folder, owner_pid=os.getpid())
    return folder


def _remove_own_folder(folder: Path, owner_pid: int) -> None:
    if os.getpid() == owner_pid:  # a fork must leave the folder to its parent
        shutil.rmtree(folder, ignore_errors=True)


def temporary_prefix() -> str:
    """How the name of a temporary folder of this process must start."""
    return f"lsys-{process_tag()}-"


@cache
def clear_temporary_folders() -> None:
    """Remove the temporary folders that killed processes have left. This is done once in a process."""
    with suppress(FileNotFoundError):  # the system has no usable temporary folder
        for entry in _entries(Path(tempfile.gettempdir())):
            match = _TEMPORARY_FOLDER.fullmatch(entry.name)
            if match and has_ended(match["tag"]):
                _remove(entry)


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return list(entries)
    except OSError:
        return []


def _remove(entry: os.DirEntry[str]) -> None:
    """Links are never followed. What cannot be removed, such as another user's folder, stays."""
    with suppress(OSError):
        if entry.is_dir(follow_symlinks=False):
            shutil.rmtree(entry.path, ignore_errors=True)
        else:
            os.unlink(entry.path)
