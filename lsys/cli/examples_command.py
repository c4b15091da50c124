"""`lsys examples`."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path
from textwrap import fill

from lsys.errors import UsageError, error
from lsys.io.output import prepare_folder, replacing
from lsys.io.text_files import read_source
from lsys.run import catalogue
from lsys.run.model import loaded_model_of

# The groups that come first. The others follow in alphabetical order.
_FIRST = ("tutorial", "insects", "vida")


def list_or_copy(name: str | None, folder: Path) -> None:
    examples = catalogue.examples()
    groups = dict.fromkeys([*_FIRST, *(example.partition("/")[0] for example in examples)])
    if name is None:
        _list(groups)
    elif name.rstrip("/") in groups:
        _list([name.rstrip("/")])
    elif (bare := name.removesuffix(".l").removesuffix(".toml")) in examples:
        _copy(examples[bare], folder)
    else:
        raise UsageError(f"there is no example called '{name}'; {catalogue.nearest(bare)}")


def _list(groups: Iterable[str]) -> None:
    """Each with the first line of its opening comment."""
    examples, experiments = catalogue.examples(), catalogue.experiments()
    labels = {name: f"{name} *" if name in experiments else name for name in examples}
    margin = max(map(len, labels.values())) + 2
    width = max(shutil.get_terminal_size((120, 24)).columns, 2 * margin)
    for group in groups:
        for name in (name for name in examples if name.startswith(f"{group}/")):
            summary = read_source(examples[name]).text.partition("\n")[0].strip("/* ")
            print(fill(summary, width, initial_indent=labels[name].ljust(margin), subsequent_indent=" " * margin))
        print()
    print("lsys run NAME       runs one")
    print("lsys sweep NAME     runs the experiment of one marked *")
    print("lsys examples NAME  copies its files here, to edit")


def _copy(model: Path, folder: Path) -> None:
    """The model, the files of its name, such as its experiment, and all that it uses. Never over a changed file."""
    from lsys.run.bundle import Bundle
    from lsys.run.loading import load

    files = {file.name: file.read_bytes() for file in sorted(model.parent.glob(f"{model.stem}.*"))}
    files |= Bundle.of(loaded_model_of(load(model))).own_files()
    for target, content in ((folder / file, content) for file, content in files.items()):
        if target.exists() and not (target.is_file() and target.read_bytes() == content):
            raise error(
                str(target), "this file exists and differs from the example", "choose another folder with --out"
            )
    for file, content in files.items():
        prepare_folder((folder / file).parent)
        with replacing(folder / file) as draft:
            draft.write_bytes(content)
        print(folder / file)
