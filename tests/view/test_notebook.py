from html.parser import HTMLParser

import matplotlib.pyplot as plt
import nbformat
import pytest

from lsys.cli.examples_command import list_or_copy

from support.driving import start


class Output(HTMLParser):
    def __init__(self, run):
        super().__init__()
        self.tags, self.text = {}, ""
        self.feed(run._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags[tag] = dict(attributes)

    def handle_data(self, data):
        self.text += data


def test_a_run_is_its_page_in_a_sandbox():
    output = Output(start('F@L("</iframe><script>")', "F --> FF").step(2))
    assert (set(output.tags), output.tags["iframe"]["sandbox"]) == ({"div", "p", "iframe"}, "allow-scripts")
    assert output.tags["iframe"]["srcdoc"].startswith("<!doctype html>")
    assert output.text.startswith("Run at step 2 of")


@pytest.mark.parametrize(("shape", "steps"), [("F", 21), ("F", 19), ("@O", 13), ('@L("%0500.0f", 1)', 14)])
def test_a_large_run_gets_a_summary(shape, steps):
    output = Output(start("A", "A --> AA", "homomorphism", f"A --> {shape}").step(steps))
    assert "iframe" not in output.tags
    assert f"{2**steps:,} modules.It is too large" in output.text


def test_a_run_without_shapes_says_so():
    assert Output(start("AB")).text.endswith("2 modules.It draws nothing.")


def test_a_fault_in_drawing_is_shown_as_text():
    output = Output(start("A(0)", "homomorphism", "A(x) --> F(1 / x) /* <b> */", strict=True))
    assert set(output.tags) == {"div", "p", "pre"}
    assert "division by zero" in output.text


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_example_notebook_goes_from_model_to_plot(folder):
    list_or_copy("insects/crossing", folder)
    notebook, names = nbformat.read("crossing.ipynb", as_version=4), {}
    nbformat.validate(notebook)
    plt.switch_backend("agg")
    try:
        for cell in notebook.cells:
            if cell.cell_type == "code":
                assert cell.outputs == []
                exec(cell.source, names)
        _, reached = plt.gca().lines[0].get_data()
    finally:
        plt.close("all")
    assert "iframe" in Output(names["run"]).tags
    assert reached[0] > reached[-1] == 1  # leaves 2.1 long cannot bridge a spacing of 5
