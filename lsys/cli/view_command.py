"""`lsys view`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing

from lsys.cli.jobs import Job
from lsys.errors import UsageError, no_such_module
from lsys.run.model import loaded_model_of
from lsys.view.window.display import DisplayProbe


def open_viewer(job: Job, colour_by: str | None, followed: Sequence[str]) -> None:
    known = {kind.name for kind in loaded_model_of(job.model).program.alphabet}
    for name in followed:
        if name not in known:
            raise UsageError(no_such_module(name, known))
    with ExitStack() as held:
        probe = held.enter_context(closing(DisplayProbe()))  # it works while the rest is imported
        from lsys.view.colouring import BY_MODULE
        from lsys.view.fields import column
        from lsys.view.window.session import Session
        from lsys.view.window.timeline import Settings
        from lsys.view.window.watched_model import WatchedModel
        from lsys.view.window.window import Window

        probe.confirm()
        recipe = loaded_model_of(job.model).recipe
        sources = WatchedModel(job.load, {name: str(value) for name, value in recipe.defines.items()})
        settings = Settings(job.seed, job.steps, job.strict, recipe.terms.limits.snapshots)
        session = held.enter_context(closing(Session(sources, settings, followed)))
        if colour_by not in (None, BY_MODULE):
            column(session.timeline.run.string, str(colour_by))
        window = held.enter_context(closing(Window(session, job.name, colour_by)))
        window.open()
        probe.close()
        window.run()
