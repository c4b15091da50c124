"""Locks that give a folder one writer at a time. The system releases a lock when its process ends, however it ends.

Some network file systems have no locks. There a marker file takes the lock's place, and its writer touches it every
few seconds. The marker of a killed process counts until it is a minute old, unless that process was on this machine.
"""

from __future__ import annotations

import errno
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lsys.errors import ModelError, error
from lsys.io.leftovers import has_ended, process_tag

_CLAIM_LOCK = ".lsys-lock"
_CLAIM_MARKER = ".lsys-writer"
_CHANGE_LOCK = ".lsys-change-lock"
_HEARTBEAT_SECONDS = 5
_MARKER_LIFE_SECONDS = 60
_MOST_WAITING_SECONDS = 30  # for another process to finish one change
_BUSY_ERRORS = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)

# The garbage collector may close a writer at any time, even while this thread is in the middle of a change.
_threads = threading.RLock()
_claims: dict[Path, Claim] = {}
_changing: set[Path] = set()


class _NoLocksError(Exception):
    """The file system cannot lock files."""


def _lock(descriptor: int) -> None:
    """Lock an open file without waiting. Raises OSError if that is not possible."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class _LockFile:
    """An empty file that exists only while it is locked, or after its process was killed."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self._path = path
        self._descriptor = descriptor

    @classmethod
    def take(cls, path: Path) -> _LockFile | None:
        """Lock the file, or give None if another process has locked it. Raises _NoLocksError or OSError."""
        while True:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
            try:
                _lock(descriptor)
            except OSError as cause:
                os.close(descriptor)
                if cause.errno in _BUSY_ERRORS:
                    return None
                with suppress(OSError):
                    path.unlink()
                raise _NoLocksError from None
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    return cls(path, descriptor)
            os.close(descriptor)  # its last holder removed this file just before we locked it

    def release(self) -> None:
        """On Windows an open file cannot be removed. Elsewhere it must be removed while it is still locked."""
        if sys.platform == "win32":
            os.close(self._descriptor)
        try:
            with suppress(OSError):
                self._path.unlink()
        finally:  # after Ctrl-C, an open descriptor would make this process wait for its own lock
            if sys.platform != "win32":
                os.close(self._descriptor)


class _Marker:
    """A file that names the folder's writer, and that a thread keeps fresh."""

    def __init__(self, path: Path) -> None:
        """Raises FileExistsError if there is a marker already."""
        with path.open("x", encoding="ascii") as file:
            file.write(process_tag())
        self._path = path
        self._is_released = threading.Event()
        threading.Thread(target=self._keep_fresh, daemon=True).start()

    @classmethod
    def take(cls, path: Path) -> _Marker | None:
        """Make the marker, or give None if a living process has made it."""
        with suppress(FileNotFoundError):
            age = time.time() - path.lstat().st_mtime
            if age > _MARKER_LIFE_SECONDS or has_ended(path.read_text(encoding="ascii", errors="replace")):
                path.unlink()
        try:
            return cls(path)
        except FileExistsError:
            return None

    def _keep_fresh(self) -> None:
        while not self._is_released.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._path)

    def release(self) -> None:
        self._is_released.set()
        with suppress(OSError):
            if self._path.read_text(encoding="ascii", errors="replace") == process_tag():
                self._path.unlink()


class Claim:
    """This process's right to be the writer of a folder, made by `claim_folder`."""

    def __init__(self, folder: Path, lock: _LockFile | _Marker, is_shared: bool) -> None:
        self.is_shared = is_shared
        self.has_locks = isinstance(lock, _LockFile)  # whether the folder's file system has them
        self.holders = 1
        self._folder = folder
        self._lock = lock

    def release(self) -> None:
        with _threads:
            self.holders -= 1
            if self.holders == 0:
                del _claims[self._folder]
                self._lock.release()


def claim_folder(folder: Path, *, shown: str, shared: bool) -> Claim:
    """Become the writer of a folder, or raise an error at once if it has one. `shown` names it in messages.

    `shared` claims of one process do not exclude each other, so a script can have several runs of a model at hand.
    """
    with _threads:
        claim = _claims.get(folder)
        if claim is not None:
            if not (shared and claim.is_shared):
                raise _refusal(shown)
            claim.holders += 1
            return claim
        claim = Claim(folder, _take_lock(folder, shown), is_shared=shared)
        _claims[folder] = claim
        return claim


def _take_lock(folder: Path, shown: str) -> _LockFile | _Marker:
    with suppress(_NoLocksError):
        lock = _LockFile.take(folder / _CLAIM_LOCK)
        if lock is None:
            raise _refusal(shown)
        return lock
    marker = _Marker.take(folder / _CLAIM_MARKER)
    if marker is None:
        raise _refusal(shown, f"if that run was killed, try again in {_MARKER_LIFE_SECONDS} seconds")
    message = "%s: warning: this file system has no locks, so lsys marks the folder as in use with the file %s"
    logging.getLogger("lsys").warning(message, shown, _CLAIM_MARKER)
    return marker


def _refusal(shown: str, hint: str = "wait for it, or choose another folder") -> ModelError:
    return error(shown, "another run or sweep is writing to this folder", hint)


@contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Keep other lsys processes from changing the folder's files or its record during a short block.

    Commands that write only one file, such as `lsys render`, do not claim a folder, and take turns in this way.
    """
    with _threads:
        if folder in _changing:
            yield
            return
        lock = _wait_for(folder / _CHANGE_LOCK)
        _changing.add(folder)
        try:
            yield
        finally:
            _changing.discard(folder)
            if lock is not None:
                lock.release()


def _wait_for(path: Path) -> _LockFile | None:
    """The lock, or None if it is not to be had. The change is then made without it."""
    deadline = time.monotonic() + _MOST_WAITING_SECONDS
    with suppress(_NoLocksError, OSError):
        while time.monotonic() < deadline:
            lock = _LockFile.take(path)
            if lock is not None:
                return lock
            time.sleep(0.01)
    return None
