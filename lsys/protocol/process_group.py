"""A process group that never outlives lsys. A server and all the processes that it starts belong to one."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

# The guard process leads the group, and waits for its standard input to end. That happens only if lsys has died
# without cleaning up, as when it is killed. The guard then deletes the folders that it was given, and kills the group.
_GUARD_SCRIPT = """
import os
os.read(0, 1)
import shutil, signal, sys
for folder in sys.argv[1:]:
    shutil.rmtree(folder, ignore_errors=True)
os.killpg(0, signal.SIGKILL)
"""
_NEW_GROUP = 0  # as `process_group`, makes the new process the leader of a new group


class ProcessGroup:
    """A guard process and one child. The group is killed when this object is dropped, or when Python exits.

    `scratch_folder` is deleted when the group ends.
    """

    def __init__(self, scratch_folder: str | None) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []  # the guard comes first
        self._scratch_folders = [scratch_folder] if scratch_folder else []
        self._owner_pid = os.getpid()
        self._finalizer = weakref.finalize(self, _kill_group, self._processes, self._scratch_folders, self._owner_pid)

    @property
    def is_killed(self) -> bool:
        return not self._finalizer.alive

    @property
    def is_inherited(self) -> bool:
        """Whether this process is a fork of the process that started the group. A fork must leave the group alone."""
        return os.getpid() != self._owner_pid

    def start(
        self, command: Sequence[str], folder: Path | None, variables: Mapping[str, str] | None
    ) -> subprocess.Popen[bytes]:
        """Start the guard, and then the child, with unbuffered pipes. Raises OSError or ValueError on failure."""
        if os.name != "posix":
            raise OSError(0, "servers run in other processes only on Linux and macOS")
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD_SCRIPT, *self._scratch_folders],  # -I and -S for a quick start
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=_NEW_GROUP,
        )
        self._processes.append(guard)
        child = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=variables,
            process_group=guard.pid,
        )
        self._processes.append(child)
        return child

    def kill(self) -> None:
        """Kill every process of the group. A second call does nothing."""
        self._finalizer()


def _kill_group(processes: Sequence[subprocess.Popen[bytes]], scratch_folders: Sequence[str], owner_pid: int) -> None:
    if os.getpid() != owner_pid:  # a fork of lsys is exiting
        return
    if processes:
        guard = processes[0]
        # The guard has not been waited for, so no other group can have taken its number.
        with suppress(OSError):
            os.killpg(guard.pid, signal.SIGKILL)
    for process in processes:
        process.kill()
        process.wait()
        for stream in (process.stdin, process.stdout, process.stderr):
            if stream is not None:
                stream.close()
    for folder in scratch_folders:
        shutil.rmtree(folder, ignore_errors=True)
