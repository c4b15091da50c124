"""Tells the walk server's tables from a model's own, which may have the same names and columns."""

from __future__ import annotations

from lsys.run.loaded_model import LoadedModel

LABELLED_COLUMNS = ("kind", "event")  # `Hints.labels` has the names of their values


def walk_tables(model: LoadedModel) -> list[str]:
    """Those of `tracks` and `events` that the model's walk server fills."""
    names = []
    for service in model.services:
        if service.walk and service.walk.track_interval:
            names.append("tracks")
        if service.walk and service.walk.logged_events:
            names.append("events")
    return names
