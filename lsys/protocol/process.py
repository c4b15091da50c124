"""A child process and its pipes. No call waits for longer than the limit, and the child never outlives lsys."""

from __future__ import annotations

import codecs
import os
import selectors
import shutil
import signal
import subprocess
import sys
import time
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lsys.errors import counted
from lsys.limits import Limits, how_to_raise, megabytes
from lsys.protocol.server_errors import ServerError

# Leads the child's process group. Its input ends only if lsys is gone without tidying up, as when it is killed.
_GUARD = """
import os
os.read(0, 1)
import shutil, signal, sys
for folder in sys.argv[1:]:
    shutil.rmtree(folder, ignore_errors=True)
os.killpg(0, signal.SIGKILL)
"""
_BLOCK = 1 << 16
_SECONDS_BETWEEN_LOOKS = 0.1  # at whether the child lives: its own children can hold the pipes open after it
_SECONDS_TO_LEAVE = 2
_LONGEST_BANNER = 10**6
_KEPT_CHARACTERS, _KEPT_LINES = 2000, 12


class Process:
    """Runs `command` in `folder`, with no shell. The folder `scratch` is deleted when it ends.

    Every wait serves all three pipes, so the child can never be stuck on one while lsys is stuck on another.
    """

    def __init__(
        self,
        command: Sequence[str],
        limits: Limits,
        folder: Path | None = None,
        variables: Mapping[str, str] | None = None,
        scratch: str | None = None,
    ) -> None:
        self._limits, self._seconds_left, self._bytes_left = limits, 0.0, 0
        self._unsent, self._received = bytearray(), bytearray()
        self._tail, self._told = "", 0
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        group: list[subprocess.Popen[bytes]] = []
        scratches = [scratch] if scratch else []
        self._owner = os.getpid()
        self._end = weakref.finalize(self, _end, group, scratches, self._owner)
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        try:
            if os.name != "posix":
                raise OSError(0, "servers run in other processes only on Linux and macOS")
            guard = [sys.executable, "-I", "-S", "-c", _GUARD, *scratches]
            group.append(subprocess.Popen(guard, stdin=pipe, stdout=nowhere, stderr=nowhere, process_group=0))
            self._child = subprocess.Popen(
                command, 0, None, pipe, pipe, pipe, cwd=folder, env=variables, process_group=group[0].pid
            )
            group.append(self._child)
        except (OSError, ValueError) as fault:
            self.kill()
            reason = str(getattr(fault, "strerror", fault))
            raise ServerError(f"cannot run '{command[0]}': {reason[:1].lower()}{reason[1:]}") from fault
        streams = (self._child.stdin, self._child.stdout, self._child.stderr)
        self._input, self._output, self._errors = (stream.fileno() for stream in streams if stream)
        self._open = {self._input, self._output, self._errors}
        for descriptor in self._open:
            os.set_blocking(descriptor, False)
        self.begin()

    def begin(self) -> None:
        """Start an exchange, for which the child has its full allowance of time and bytes."""
        if not self._end.alive:
            raise ServerError("its process has been ended")
        self._seconds_left, self._bytes_left = self._limits.server_seconds, self._limits.memory

    def send(self, data: bytes | memoryview) -> None:
        """The bytes leave while an answer is awaited."""
        self._unsent += data

    def await_greeting(self, greeting: bytes) -> None:
        """Programs print banners, so whatever comes first counts as standard error."""
        try:
            while greeting not in self._received:
                if len(self._received) > _LONGEST_BANNER:
                    raise ServerError("the program writes on and on, but not the protocol's greeting")
                self._await_output()
        finally:
            banner, _, self._received = self._received.partition(greeting)
            self.tell(bytes(banner))

    def read(self, size: int) -> bytes:
        if size > self._bytes_left + len(self._received):
            raise self._too_much()
        while len(self._received) < size:
            self._await_output()
        data = bytes(memoryview(self._received)[:size])
        del self._received[:size]
        return data

    def read_lines(self, longest: int, all_ready: bool = False) -> bytes:
        """One line with its end, or all that have come. One that goes on past `longest` bytes is given unended."""
        while (end := self._received.find(b"\n", 0, longest)) < 0:
            if len(self._received) >= longest:
                return self.read(longest)
            self._await_output()
        return self.read((self._received.rfind(b"\n") if all_ready else end) + 1)

    def tell(self, data: bytes) -> None:
        """Pass on what the child has to say to the user."""
        text = self._decoder.decode(data)
        self._tail = (self._tail + text)[-_KEPT_CHARACTERS:]
        if self._told < self._limits.output:
            with suppress(OSError, ValueError, AttributeError):  # our own standard error may be closed
                sys.stderr.write(text[: self._limits.output - self._told])
        self._told += len(text)

    def last_words(self) -> str:
        """The end of its standard error, as the hint of a message."""
        if self._end.alive:
            self._serve(0)
        lines = [line for line in self._tail.splitlines() if line.strip()][-_KEPT_LINES:]
        shown = ("".join(c if c.isprintable() else "?" for c in line.expandtabs(4)) for line in lines)
        return "\n    ".join(["the end of its standard error:", *shown]) if lines else ""

    def close(self, farewell: bytes = b"") -> None:
        """End its input, give it a moment to finish its own files, and then kill what is left."""
        if not self._end.alive or self._child.stdin is None or os.getpid() != self._owner:
            return
        try:
            with suppress(OSError):
                os.write(self._input, farewell)
            self._open.discard(self._input)
            self._child.stdin.close()
            deadline = time.monotonic() + _SECONDS_TO_LEAVE
            while self._child.poll() is None and time.monotonic() < deadline:
                self._serve(0.002)
                self._received.clear()
            self._serve(0)
        finally:
            self.kill()

    def kill(self) -> None:
        self._end()

    def _await_output(self) -> None:
        had = len(self._received)
        while len(self._received) == had:
            if self._seconds_left <= 0:
                allowed = counted(self._limits.server_seconds, "second")
                raise ServerError(f"no answer came in {allowed}; {how_to_raise('server_seconds')}")
            started, ended = time.monotonic(), self._child.poll() is not None or self._output not in self._open
            self._serve(0 if ended else _SECONDS_BETWEEN_LOOKS)
            # A stop of lsys itself, as by Ctrl-Z, is not held against the child.
            self._seconds_left -= min(time.monotonic() - started, 1)
            if ended and len(self._received) == had:
                raise ServerError(self._cause_of_death())
        if self._bytes_left < 0:
            raise self._too_much()

    def _serve(self, seconds: float) -> None:
        with selectors.PollSelector() as selector:
            for descriptor in self._open:
                if descriptor != self._input:
                    selector.register(descriptor, selectors.EVENT_READ)
                elif self._unsent:
                    selector.register(descriptor, selectors.EVENT_WRITE)
            ready = [key.fd for key, _ in selector.select(seconds)]
        for descriptor in ready:
            try:
                if descriptor == self._input:
                    del self._unsent[: os.write(descriptor, self._unsent[:_BLOCK])]
                elif not (data := os.read(descriptor, _BLOCK)):
                    self._open.discard(descriptor)
                elif descriptor == self._errors:
                    self.tell(data)
                else:
                    self._received += data
                    self._bytes_left -= len(data)
            except BlockingIOError:
                continue
            except BrokenPipeError:
                self._open.discard(descriptor)

    def _cause_of_death(self) -> str:
        deadline = time.monotonic() + _SECONDS_TO_LEAVE
        while (status := self._child.poll()) is None:
            if time.monotonic() > deadline:
                return "the program closed its standard output without answering"
            self._serve(0.002)
        if status < 0:
            return f"the program was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"the program ended with status {status}, without answering"

    def _too_much(self) -> ServerError:
        return ServerError(f"the program sends more than {megabytes(self._limits.memory)}; {how_to_raise('memory')}")


def _end(group: Sequence[subprocess.Popen[bytes]], scratches: Sequence[str], owner: int) -> None:
    if os.getpid() != owner:  # a fork of lsys is leaving
        return
    if group:
        # The guard has not been waited for, so its number can be no other group's.
        with suppress(OSError):
            os.killpg(group[0].pid, signal.SIGKILL)
    for process in group:
        process.kill()
        process.wait()
        for stream in filter(None, (process.stdin, process.stdout, process.stderr)):
            stream.close()
    for folder in scratches:
        shutil.rmtree(folder, ignore_errors=True)
