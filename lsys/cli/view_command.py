"""`lsys view`: opens the window that shows a model and follows the user's edits."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing

from lsys.cli.jobs import Job
from lsys.errors import UsageError, no_such_module
from lsys.run.loaded_model import LoadedModel
from lsys.run.model import loaded_model_of
from lsys.view.window.display import DisplayProbe


def open_viewer(job: Job, colour_by: str | None, followed: Sequence[str]) -> None:
    """Show the window until the user closes it. `followed` names the modules that are ringed and leave trails."""
    model = loaded_model_of(job.model)
    _check_module_names(model, followed)
    with ExitStack() as resources:
        # The probe tests the display in another process, while this process makes the slow imports.
        probe = resources.enter_context(closing(DisplayProbe()))
        from lsys.view.colouring import BY_MODULE
        from lsys.view.fields import field_values
        from lsys.view.window.session import Session
        from lsys.view.window.timeline import TimelineSettings
        from lsys.view.window.watched_model import WatchedModel
        from lsys.view.window.window import Window

        probe.confirm()

        defines = {name: str(value) for name, value in model.recipe.defines.items()}
        watched_model = WatchedModel(job.load, defines)
        snapshot_bytes = model.recipe.terms.limits.snapshots
        settings = TimelineSettings(seed=job.seed, steps=job.steps, strict=job.strict, budget=snapshot_bytes)
        session = resources.enter_context(closing(Session(watched_model, settings, followed)))
        if colour_by is not None and colour_by != BY_MODULE:
            field_values(session.timeline.run.string, colour_by)  # reports an unknown field before the window opens

        window = resources.enter_context(closing(Window(session, job.name, colour_by)))
        window.open()
        probe.close()
        window.run()


def _check_module_names(model: LoadedModel, names: Sequence[str]) -> None:
    known = {module_type.name for module_type in model.program.alphabet}
    for name in names:
        if name not in known:
            raise UsageError(no_such_module(name, known))
