"""Interleaves runs, resumes, kills and full disks on one folder, and checks the folder after each.

Usage, in an empty folder: python mishaps.py SEED COUNT. Each command runs in a fork of this process. An audit hook
makes the mishap happen at a chosen call on the file system, so a seed always gives the same history.
"""

import errno
import io
import os
import resource
import signal
import sys
from collections import Counter
from contextlib import nullcontext, redirect_stderr
from pathlib import Path
from random import Random

# What a run imports is imported here once, and not in every fork. PyArrow imports pandas.
import pandas  # noqa: F401
import pyarrow.csv  # noqa: F401

import lsys
from lsys import cli
from lsys.cli import app, run_command  # noqa: F401
from lsys.io import locks
from lsys.io.stored_formats import software_versions
from lsys.run.checkpoint import Checkpoint
from lsys.view.render import picture  # noqa: F401

OUT = Path("out").absolute()
STEPS = 12
MODEL = f"""#define TAG 0
#define FAIL 0
table t(tag, x)
derivation length: {STEPS}
start: {{ f = fopen("log.txt", "w"); }}
starteach: {{ if (Q == FAIL) {{ error("boom"); }} fprintf(f, "%d %d\\n", TAG, Q); if (Q == 6) {{ fflush(f); }} }}
axiom: NAME(TAG, 1) NAME(TAG, 1)
NAME(tag, x) : * {{ record t(tag, x); }} --> NAME(tag, x + 1)
"""
USERS_NAMES = ["t.csv", "t.partial.csv", "log.txt", "log.partial.txt", "final.str", "latest.lsys", "step-3.lsys"]
FILE_EVENTS = ("open", "os.rename", "os.link", "os.mkdir", "os.remove", "os.rmdir")


def results_of(name, tag):
    """The files of a finished run, worked out from the model's text."""
    steps = range(1, STEPS + 1)
    return {
        "t.csv": ("step,tag,x\n" + "".join(f"{step},{tag},{step}\n" * 2 for step in steps)).encode(),
        "log.txt": "".join(f"{tag} {step}\n" for step in steps).encode(),
        "final.str": (f"{name}({tag},{STEPS + 1})" * 2 + "\n").encode(),
    }


def arrange_mishap(mishap, at):
    calls = 0

    def hook(event, arguments):
        nonlocal calls
        if event not in FILE_EVENTS or not os.path.abspath(str(arguments[0])).startswith(str(OUT)):
            return
        calls += 1
        needs_room = event in ("os.link", "os.mkdir") or (event == "open" and arguments[2] & os.O_CREAT)
        if mishap == "no new files" and calls >= at and needs_room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if calls != at:
            return
        if mishap == "no more bytes":
            resource.setrlimit(resource.RLIMIT_FSIZE, (at, at))
        elif mishap in ("SIGKILL", "SIGTERM"):
            os.kill(os.getpid(), signal.Signals[mishap])

    sys.addaudithook(hook)


def run_in_fork(arguments, mishap, at):
    """The command's exit status. An exception that is no message of lsys gives 99."""
    pid = os.fork()
    if pid:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    sys.argv = ["lsys", *map(str, arguments)]
    sys.stdout = io.StringIO()
    try:
        arrange_mishap(mishap, at)
        with redirect_stderr(io.StringIO()):
            cli.main()
    except SystemExit as end:
        os._exit(end.code if isinstance(end.code, int) else 1)
    except BaseException as failure:
        sys.excepthook(type(failure), failure, failure.__traceback__)
        os._exit(99)
    os._exit(0)


def visible_files():
    paths = [path for path in OUT.rglob("*") if path.is_file()]
    return {path: path.read_bytes() for path in sorted(paths) if not any(part[0] == "." for part in path.parts)}


class History:
    def __init__(self, seed):
        self.random = Random(seed)
        self.models = {}  # of each run, by its tag
        self.users = set()  # contents that the user has written
        self.unfinished = set()  # contents of the checkpoints and rows of runs that failed
        self.results = {}  # for each model: its last finished run, and the runs since then that may have finished
        self.checkpoints = {}  # the tag of the run that wrote each content
        self.completed = set()  # the tags of the runs that have reached their end
        self.readable = set()  # contents that have been read as a checkpoint
        self.tally = Counter()

    def user_writes(self):
        path = OUT / self.random.choice(USERS_NAMES)
        if not path.exists():
            content = f"mine {self.random.random()}".encode()
            path.write_bytes(content)
            self.users.add(content)

    def choose_command(self):
        files = visible_files()
        resumable = [path for path in files if files[path] in self.checkpoints]
        if resumable and self.random.random() < 0.3:
            path = self.random.choice(resumable)
            self.tally["resume"] += 1
            return self.checkpoints[files[path]], [path]
        tag = len(self.models) + 1
        self.models[tag] = self.random.choice("AB")
        fail = self.random.choice([0, 0, 0, 0, 5, 9])
        return tag, [f"{self.models[tag]}.l", "-D", f"TAG={tag}", "-D", f"FAIL={fail}", "--save-at", 3]

    def take_turn(self):
        if self.random.random() < 0.5:
            self.user_writes()
        before = set(visible_files().values())
        tag, arguments = self.choose_command()
        mishap = self.random.choice(["none", "none", "SIGKILL", "SIGKILL", "SIGTERM", "no new files", "no more bytes"])
        status = run_in_fork(["run", *arguments, "-o", OUT, "--save-every", 4], mishap, self.random.randrange(1, 130))
        self.tally[f"{mishap}: {status}"] += 1
        assert status in (0, 1, 130, -signal.SIGKILL)

        new = {path: content for path, content in visible_files().items() if content not in before}
        self.checkpoints |= {content: tag for path, content in new.items() if path.suffix == ".lsys"}
        name = self.models[tag]
        if self.has_results(name, tag):
            self.completed.add(tag)
        if status == 0:
            self.results[name] = [tag]
            assert all((OUT / file).read_bytes() == content for file, content in results_of(name, tag).items())
            assert mishap != "none" or not list(OUT.glob(".lsys-draft*"))
        elif self.has_results(name, tag):  # it was stopped only after its last file
            self.results[name] = [*self.results.get(name, [None]), tag]
        else:
            self.unfinished |= {content for path, content in new.items() if path.suffix == ".lsys"}
            self.unfinished |= {content for path, content in new.items() if path.name == "t.partial.csv"}
        self.check()

    def has_results(self, name, tag):
        return tag is None or set(results_of(name, tag).values()) <= set(visible_files().values())

    def check(self):
        files = visible_files()
        contents = set(files.values())
        assert self.users <= contents, "a user's file is lost"
        for name, tags in self.results.items():
            assert any(self.has_results(name, tag) for tag in tags), "finished results are lost"
        wholes = [content for tag, name in self.models.items() for content in results_of(name, tag).values()]
        for lost in self.unfinished - contents:  # a resumed run writes the same bytes again, and may then finish
            is_repeated = self.checkpoints.get(lost) in self.completed or lost in wholes or not lost
            assert is_repeated, "an unfinished run's checkpoint or rows are lost"
        for path, content in files.items():
            if content in self.users:
                continue
            if path.suffix == ".lsys":
                self.check_checkpoint(path, content)
            elif path.name in ("t.csv", "final.str"):
                assert content in wholes, f"{path} is not whole"
            else:
                assert any(whole.startswith(content) for whole in wholes), f"{path} is mixed"

    def check_checkpoint(self, path, content):
        if content not in self.readable:
            Checkpoint.read(path)
            self.readable.add(content)


def main(seed, count):
    run_command.start_render_process = nullcontext  # these models draw nothing
    locks._MOST_WAITING_SECONDS = 0.05  # one command runs at a time, so no other process will release a lock
    software_versions()
    OUT.mkdir()
    for name in "AB":
        Path(f"{name}.l").write_text(MODEL.replace("NAME", name))
    lsys.parse("axiom: A").start().save("warm-up.lsys")
    history = History(seed)
    for _ in range(count):
        history.take_turn()
    print(dict(history.tally))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
