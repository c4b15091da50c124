"""`lsys examples`."""

from __future__ import annotations

import re
from pathlib import Path

from lsys.language.diagnostics import UsageError, error
from lsys.language.files import read_source
from lsys.run import catalogue
from lsys.run.results import prepare_folder, replacing


def list_examples() -> None:
    """Each with the first line of its opening comment."""
    examples = catalogue.examples()
    width = max(map(len, examples), default=0)
    for name, path in examples.items():
        print(f"{name:{width}}  {read_source(path).text.partition(chr(10))[0].strip('/* ')}")
    print(f"\nExperiments for 'lsys sweep NAME': {', '.join(catalogue.experiments())}")
    print("Run an example with 'lsys run NAME', or copy it here to edit with 'lsys examples NAME'.")


def copy_example(name: str, folder: Path) -> None:
    """The model, the files of its name and those that it includes. A changed file is never overwritten."""
    examples = catalogue.examples()
    if name not in examples:
        raise UsageError(f"there is no example called '{name}'; {catalogue.nearest(name)}")
    files = sorted(examples[name].parent.glob(f"{examples[name].stem}.*"))
    for file in files:
        included = re.findall(r'(?m)^#include "(.+)"', read_source(file).text)
        files += [file.parent / other for other in included if file.parent / other not in files]
    for file in files:
        target = folder / file.name
        if target.exists() and not (target.is_file() and target.read_bytes() == file.read_bytes()):
            raise error(
                str(target), "this file exists and differs from the example", "choose another folder with --out"
            )
    prepare_folder(folder)
    for file in files:
        with replacing(folder / file.name) as draft:
            draft.write_bytes(file.read_bytes())
        print(folder / file.name)
