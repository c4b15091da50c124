"""Short ways to put a model through lsys."""

import os
import subprocess
import sys
from functools import cache

import pytest

import lsys
from lsys.view.colouring import Colouring

from support.fork_server import run_in_fork

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals or symbolic links")


def derive(axiom, *lines, steps=1, **options):
    return str(start(axiom, *lines, **options).step(steps).string)


def start(axiom, *lines, seed=None, strict=False, environments=None, **options):
    model = lsys.parse("\n".join([f"axiom: {axiom}", *lines]), **options)
    return model.start(seed, strict=strict, environments=environments)


@cache
def example(name, **defines):
    """A shipped model. A model never changes, so the tests share it and its machine code."""
    return lsys.load(name, defines)


def failure(text, steps=1, **options):
    """The message with which a model fails to load or to run."""
    with pytest.raises(lsys.ModelError) as caught:
        lsys.parse(text, **options).start().step(steps)
    return str(caught.value)


def coloured(run, by):
    """The run's scene in the colours of a field, and their legend."""
    scene, colouring = run.scene(), Colouring(by)
    colouring.include(scene, run.string)
    return colouring.recoloured(scene, run.string), colouring.legend


def command(*arguments, **options):
    """The `lsys` command in a process of its own. No outcome may be a traceback.

    On Linux that process is a fork, unless there are `options` for `subprocess.run`.
    """
    arguments = [str(argument) for argument in arguments]
    if sys.platform == "linux" and not options:
        done = run_in_fork(arguments, timeout=300)
    else:
        line = [sys.executable, "-P", "-m", "lsys", *arguments]
        done = subprocess.run(line, capture_output=True, text=True, timeout=300, check=False, **options)
    assert "Traceback" not in done.stderr
    return done


def needs_opengl(message):
    """Skips the test if this says that OpenGL is missing, unless the variable CI is set."""
    if "OpenGL is not available" in message and not os.environ.get("CI"):
        pytest.skip("OpenGL is not installed")
