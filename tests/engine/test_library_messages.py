"""A library's `error` and `warning` are located at the model's line that caused them."""

import re

import pytest

import lsys

pytestmark = pytest.mark.filterwarnings("ignore::lsys.ModelWarning")

LIBRARY = """module Pair(x)
library
function _complain(x) { warning("bad %g", x); }
function check(x) { if (x < 0) { _complain(x); } return x; }
default function hook(x) { return x; }
endeach: { if (Q == 2) { _complain(0); } }
G(x) : * { check(x); } --> *
H(x) : * { check(x); } --> *
decomposition
maximum depth: 5
Pair(x) --> D(x)
D(x) : * { hook(x); check(x); } --> *
endlibrary
"""

MODEL = """#include "checks.l"
function hook(x) { if (x == 7) { warning("own"); } if (x == 8) { check(-8); } }
axiom: A B C E D(-1) K
A --> X(check(-2))
B --> Inner Pair(-3) D(7) D(8)
C --> G(-5) H(-6)
E --> H(1)
K --> K
module Inner
decomposition
maximum depth: 3
Inner --> D(-4)
derivation length: 3
"""


def load(folder, model, library):
    (folder / "checks.l").write_text(library)
    (folder / "model.l").write_text(model)
    return lsys.load(folder / "model.l")


@pytest.fixture(scope="module")
def warnings_by_text(tmp_path_factory):
    run = load(tmp_path_factory.mktemp("model"), MODEL, LIBRARY).start().finish()
    return {re.search("warning: (.*)", warning)[1]: warning for warning in run.warnings}


@pytest.mark.parametrize(
    ("text", "place"),
    [
        pytest.param("bad -1", "3:16", id="the module in the axiom"),
        pytest.param("bad -2", "4:9", id="the call"),
        pytest.param("bad -3", "5:1", id="the production, after a deeper one and through the library's own"),
        pytest.param("bad -4", "12:1", id="the deeper production"),
        pytest.param("bad -5", "6:1", id="the only production that makes the module"),
        pytest.param("bad -6", "1:10", id="the include, if two productions make the module"),
        pytest.param("bad 0", "1:10", id="the include, for a block"),
        pytest.param("bad -8", "2:66", id="the call in a function that the library has called"),
    ],
)
def test_a_librarys_warning_is_located_at_its_cause(warnings_by_text, text, place):
    first, *_, note = warnings_by_text[text].splitlines()
    assert first.endswith(f"model.l:{place}: warning: {text}")
    assert "checks.l:3:25: note:" in note


def test_the_models_own_warning_stays_at_its_call_while_a_library_is_at_work(warnings_by_text):
    assert "model.l:2:34: warning: own" in warnings_by_text["own"]
    assert "note" not in warnings_by_text["own"]


def test_a_librarys_error_is_located_at_its_cause(tmp_path):
    library = 'library\nfunction fail() { error("no"); }\nendlibrary\n'
    model = load(tmp_path, '#include "checks.l"\naxiom: A(fail())', library)
    with pytest.raises(lsys.ModelError, match=r"(?s)model.l:2:10: error: no\n.*checks.l:2:19: note:"):
        model.start()


def test_a_block_of_a_library_in_the_main_file_keeps_its_own_line():
    with pytest.raises(lsys.ModelError, match="2:10: error: no"):
        lsys.parse('library\nstart: { error("no"); }\nendlibrary\naxiom: A').start()


def test_a_librarys_warning_is_still_one_warning_after_a_checkpoint(tmp_path):
    library = 'library\nfunction complain() { warning("again"); }\nendlibrary\n'
    model = load(tmp_path, '#include "checks.l"\nderivation length: 3\naxiom: A(0)\nA(x) --> A(complain())', library)
    model.start().step().save(tmp_path / "saved.lsys")
    (warning,) = lsys.restore(tmp_path / "saved.lsys").finish().warnings
    assert "model.l:4:12: warning: again (3 times)" in warning
    assert "checks.l:2:23: note:" in warning
