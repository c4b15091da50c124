"""A child process and its pipes. No call waits for longer than the time limit."""

from __future__ import annotations

import codecs
import os
import selectors
import signal
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lsys.errors import counted
from lsys.limits import Limits, how_to_raise, megabytes
from lsys.protocol.process_group import ProcessGroup
from lsys.protocol.server_errors import ServerError

_BLOCK_BYTES = 1 << 16  # the most that one call reads or writes
_MAX_BANNER_BYTES = 10**6  # the most that a child may write before its greeting
_SECONDS_TO_EXIT = 2
_SECONDS_BETWEEN_EXIT_CHECKS = 0.002  # while the child is expected to exit
_SECONDS_BETWEEN_LIFE_CHECKS = 0.1  # a dead child's own children can keep its pipes open, so the pipes do not tell
_MAX_SECONDS_PER_WAIT = 1  # a longer wait means that lsys was suspended, as by Ctrl-Z, so it is not counted in full
_HINT_CHARACTERS = 2000
_HINT_LINES = 12


class Process:
    """Runs `command` in `folder`, with no shell. `scratch_folder` is deleted when the process ends.

    Every wait serves all three pipes, so the child can never be blocked on one pipe while lsys is blocked on another.
    """

    def __init__(
        self,
        command: Sequence[str],
        limits: Limits,
        *,
        folder: Path | None = None,
        variables: Mapping[str, str] | None = None,
        scratch_folder: str | None = None,
    ) -> None:
        self.limits = limits
        self._seconds_left: float = limits.server_seconds  # for the current exchange
        self._bytes_left = limits.memory  # that the child may still send in the current exchange
        self._unsent = bytearray()
        self._received = bytearray()
        self._stderr_relay = _StderrRelay(most_characters=limits.output)

        self._group = ProcessGroup(scratch_folder)
        try:
            self._child = self._group.start(command, folder, variables)
        except (OSError, ValueError) as exception:
            self.kill()
            reason = str(getattr(exception, "strerror", exception))
            raise ServerError(f"cannot run '{command[0]}': {reason[:1].lower()}{reason[1:]}") from exception

        streams = (self._child.stdin, self._child.stdout, self._child.stderr)
        self._stdin, self._stdout, self._stderr = (stream.fileno() for stream in streams if stream)
        self._open_pipes = {self._stdin, self._stdout, self._stderr}
        for pipe in self._open_pipes:
            os.set_blocking(pipe, False)

    # Sending and receiving.

    def begin_exchange(self) -> None:
        """Start a request and its reply, for which the child has its full allowance of time and bytes."""
        if self._group.is_killed:
            raise ServerError("its process has been ended")
        self._seconds_left = self.limits.server_seconds
        self._bytes_left = self.limits.memory

    def send(self, data: bytes | memoryview) -> None:
        """Queue bytes for the child's standard input. They are written while lsys waits for the reply."""
        self._unsent += data

    def await_greeting(self, greeting: bytes) -> None:
        """Read up to the end of `greeting`. Programs print banners, so what comes before counts as standard error."""
        try:
            while greeting not in self._received:
                if len(self._received) > _MAX_BANNER_BYTES:
                    raise ServerError("the program writes on and on, but not the protocol's greeting")
                self._await_output()
        finally:
            banner, _, rest = self._received.partition(greeting)
            self._received = rest
            self.relay_to_stderr(bytes(banner))

    def read(self, size: int) -> bytes:
        """Exactly `size` bytes of the child's standard output."""
        if size > self._bytes_left + len(self._received):
            raise self._too_much_output()
        while len(self._received) < size:
            self._await_output()
        data = bytes(memoryview(self._received)[:size])  # the view saves a second copy
        del self._received[:size]
        return data

    def read_line(self, most_bytes: int) -> bytes:
        """One line with its line end. A longer line is cut after `most_bytes`, and so has no line end."""
        if not self._await_line(most_bytes):
            return self.read(most_bytes)
        return self.read(self._received.find(b"\n") + 1)

    def read_ready_lines(self, most_bytes: int) -> bytes:
        """As `read_line`, followed by all further whole lines that have already arrived."""
        if not self._await_line(most_bytes):
            return self.read(most_bytes)
        return self.read(self._received.rfind(b"\n") + 1)

    # Standard error.

    def relay_to_stderr(self, data: bytes) -> None:
        """Treat these bytes as if the child had written them to its standard error."""
        self._stderr_relay.write(data)

    def stderr_hint(self) -> str:
        """The end of the child's standard error, as the hint of a message."""
        if not self._group.is_killed:
            self._serve_pipes(timeout=0)
        return self._stderr_relay.hint()

    # Ending.

    def close(self, exit_message: bytes = b"") -> None:
        """End the child's input, give the child a moment to finish its own files, and then kill what is left."""
        if self._group.is_killed or self._group.is_inherited or self._child.stdin is None:
            return
        try:
            with suppress(OSError):
                os.write(self._stdin, exit_message)
            self._open_pipes.discard(self._stdin)
            self._child.stdin.close()
            deadline = time.monotonic() + _SECONDS_TO_EXIT
            while self._child.poll() is None and time.monotonic() < deadline:
                self._serve_pipes(timeout=_SECONDS_BETWEEN_EXIT_CHECKS)
                self._received.clear()
            self._serve_pipes(timeout=0)
        finally:
            self.kill()

    def kill(self) -> None:
        """Kill the child, and the processes that the child has started."""
        self._group.kill()

    # Waiting.

    def _await_line(self, most_bytes: int) -> bool:
        """Wait for a line end within the first `most_bytes` of the unread output. False if there is none."""
        while self._received.find(b"\n", 0, most_bytes) < 0:
            if len(self._received) >= most_bytes:
                return False
            self._await_output()
        return True

    def _await_output(self) -> None:
        """Wait until more standard output has arrived. Raises ServerError if the child dies or exceeds a limit."""
        size_before = len(self._received)
        while len(self._received) == size_before:
            if self._seconds_left <= 0:
                allowed = counted(self.limits.server_seconds, "second")
                raise ServerError(f"no answer came in {allowed}; {how_to_raise('server_seconds')}")
            started = time.monotonic()
            # This is checked before reading, so that a child's last output is never missed.
            has_ended = self._child.poll() is not None or self._stdout not in self._open_pipes
            self._serve_pipes(timeout=0 if has_ended else _SECONDS_BETWEEN_LIFE_CHECKS)
            self._seconds_left -= min(time.monotonic() - started, _MAX_SECONDS_PER_WAIT)
            if has_ended and len(self._received) == size_before:
                raise ServerError(self._describe_end())
        if self._bytes_left < 0:
            raise self._too_much_output()

    def _serve_pipes(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for a pipe to be ready, and then move one block through each ready pipe."""
        for pipe in self._ready_pipes(timeout):
            try:
                if pipe == self._stdin:
                    self._write_block()
                else:
                    self._read_block(pipe)
            except BlockingIOError:
                continue
            except BrokenPipeError:
                self._open_pipes.discard(pipe)

    def _ready_pipes(self, timeout: float) -> list[int]:
        with selectors.PollSelector() as selector:
            for pipe in self._open_pipes:
                if pipe != self._stdin:
                    selector.register(pipe, selectors.EVENT_READ)
                elif self._unsent:
                    selector.register(pipe, selectors.EVENT_WRITE)
            return [key.fd for key, _ in selector.select(timeout)]

    def _write_block(self) -> None:
        written = os.write(self._stdin, self._unsent[:_BLOCK_BYTES])
        del self._unsent[:written]

    def _read_block(self, pipe: int) -> None:
        data = os.read(pipe, _BLOCK_BYTES)
        if not data:
            self._open_pipes.discard(pipe)
        elif pipe == self._stderr:
            self.relay_to_stderr(data)
        else:
            self._received += data
            self._bytes_left -= len(data)

    def _describe_end(self) -> str:
        """Why the child's output has ended. This waits a moment for the child's exit status."""
        deadline = time.monotonic() + _SECONDS_TO_EXIT
        while self._child.poll() is None:
            if time.monotonic() > deadline:
                return "the program closed its standard output without answering"
            self._serve_pipes(timeout=_SECONDS_BETWEEN_EXIT_CHECKS)
        status = self._child.returncode
        if status < 0:
            return f"the program was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"the program ended with status {status}, without answering"

    def _too_much_output(self) -> ServerError:
        return ServerError(f"the program sends more than {megabytes(self.limits.memory)}; {how_to_raise('memory')}")


class _StderrRelay:
    """Copies the first `most_characters` of a child's standard error to lsys's own, and keeps the last few lines."""

    def __init__(self, most_characters: int) -> None:
        self._characters_left = most_characters
        self._tail = ""
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")  # a block may end inside a character

    def write(self, data: bytes) -> None:
        text = self._decoder.decode(data)
        self._tail = (self._tail + text)[-_HINT_CHARACTERS:]
        if self._characters_left > 0:
            with suppress(OSError, ValueError, AttributeError):  # lsys's own standard error may be closed, or None
                sys.stderr.write(text[: self._characters_left])
        self._characters_left -= len(text)

    def hint(self) -> str:
        """The last lines under a heading, or "" if the child has written nothing."""
        lines = [line for line in self._tail.splitlines() if line.strip()]
        if not lines:
            return ""
        shown = [_printable(line) for line in lines[-_HINT_LINES:]]
        return "\n    ".join(["the end of its standard error:", *shown])


def _printable(line: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in line.expandtabs(tabsize=4))
