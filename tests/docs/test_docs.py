"""Every model and every piece of Python in the manual runs, and gives what the manual says."""

import re

import pytest

import lsys

from support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    pattern = rf"```{language}\n(.*?)```(?:\s*```derived\n(.*?)\n```)?"
    return [
        pytest.param(found[1], found[2], id=f"{page.name}:{text.count(chr(10), 0, found.start()) + 1}")
        for page in PAGES
        for text in [page.read_text(encoding="utf-8")]
        for found in re.finditer(pattern, text, re.DOTALL)
    ]


@pytest.mark.parametrize(("text", "derived"), snippets("lsys"))
def test_a_model_derives_what_is_shown(text, derived):
    model = lsys.parse(text)
    assert model.warnings == ()
    string = str(model.start(strict=derived is None).finish().string)
    assert string == derived if derived is not None else string


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("code", "_"), snippets("python"))
def test_python_runs(code, _):
    names = {"__name__": "snippet"}
    exec(code, names)
    assert "lsys" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_files_and_functions_that_the_developers_pages_name_exist(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    places = re.findall(r"(?:`(\w+)` in )?`((?:lsys|engine|tests)/[\w/.]+)`", text)
    assert len(places) > 5
    for function, name in places:
        path = ROOT / name if (ROOT / name).exists() else ROOT / "lsys" / name
        assert path.exists()
        if function:
            assert re.search(rf"(def|class) {function}\b", path.read_text(encoding="utf-8"))
