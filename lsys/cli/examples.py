"""`lsys examples`."""

from __future__ import annotations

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
    """The model, the files of its name and all that it uses. A changed file is never overwritten."""
    from lsys.run.bundle import Bundle
    from lsys.run.loading import load

    examples = catalogue.examples()
    if name not in examples:
        raise UsageError(f"there is no example called '{name}'; {catalogue.nearest(name)}")
    files = {file.name: file.read_bytes() for file in sorted(examples[name].parent.glob(f"{examples[name].stem}.*"))}
    files |= Bundle.of(load(examples[name])).own_files()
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
