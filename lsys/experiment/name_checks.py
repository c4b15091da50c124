"""Checks an experiment's names against its model, so that a slip is found before the first run."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Error, Location, Report, error, suggestion
from lsys.experiment.plan import END_COLUMNS, RUN_COLUMNS, Value
from lsys.io.text_files import Folders, read_source
from lsys.language.preprocess.preprocessor import Preprocessor
from lsys.limits import Limits, building_trees
from lsys.run import companions

NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


class Names(NamedTuple):
    """Those in a model and its view file."""

    macros: set[str]
    mentioned: set[str]
    complete: bool  # if not, the model has a fault, which loading it will report

    @classmethod
    def read(cls, model: Path, view: Path | None, defines: Mapping[str, Value], limits: Limits) -> Names:
        names, folders = cls(set(), set(), True), Folders(model.parent)
        with suppress(Error):
            view = view or companions.find_companions(companions.Companions(), model, folders, Report()).view
        for file in filter(None, (model, view)):
            source = read_source(file)
            preprocessor = Preprocessor(defines, folders.around(file), limits, Report())
            try:
                with building_trees():
                    preprocessor.expand(source, file.parent)
            except Error:
                names = names._replace(complete=False)
                names.mentioned.update(NAME.findall(source.text))
            names.mentioned.update(preprocessor.mentioned)
            names.macros.update(preprocessor.mentioned.intersection(preprocessor.macro_names))
        return names

    def spelt(self, name: str) -> str:
        """As the model spells it, if only one of its macros, or else of its names, differs in case alone."""
        for known in (self.macros, self.mentioned):
            alike = [name] if name in known else [other for other in known if other.lower() == name.lower()]
            if alike:
                return alike[0] if len(alike) == 1 else name
        return name

    def check_name(self, name: str, at: Location | str) -> None:
        if not NAME.fullmatch(name) or (self.complete and name not in self.mentioned):
            hint = suggestion(name, self.macros) or suggestion(name, self.mentioned, 0.8)
            hint = hint or f"it defines: {', '.join(sorted(self.macros)[:30]) or 'nothing'}"
            raise error(at, f"the model does not use the name '{name[:60]}', so it cannot be set", hint)

    def check_result(self, name: str, noun: str, at: Location | str) -> None:
        if self.complete and name not in self.mentioned:
            raise error(at, f"the model has no {noun} '{name[:60]}'", suggestion(name, self.mentioned - self.macros))

    def check_value(self, value: Value, at: Location | str) -> None:
        """In an #if, a misspelt macro would count as 0."""
        unknown = isinstance(value, str) and self.complete and len(value) > 2 and value not in self.mentioned
        if unknown and NAME.fullmatch(str(value)) and (hint := suggestion(str(value), self.macros, 0.75)):
            raise error(at, f"the model does not use the name '{value}'", hint)


def reject_column_name(name: str, at: Location | str) -> None:
    if name in (*RUN_COLUMNS, *END_COLUMNS):
        raise error(at, f"a parameter cannot be called '{name}', which is a column of the summary")
