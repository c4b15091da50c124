"""`library`, `attach`, defaults of fields and `error`."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lsys


def derive(text, steps=1):
    return str(lsys.parse(text).start().step(steps).string)


def fault(text):
    with pytest.raises(lsys.ModelError) as raised:
        derive(text)
    return str(raised.value)


def test_a_library_leaves_the_models_sections_blocks_and_names_alone():
    text = """
        lsystem: 1
        start: { i = 7; _own = 1; }
        library
        start: { _own = 100; shared = 2; }
        function sum(n) { for (i = 0; i < n; i++) { _own += 1; } return _own; }
        axiom: L
        A --> X
        decomposition
        B(x) : x < 3 --> B(x + 1)
        endlibrary
        axiom: A
        A --> B(0) C(sum(shared), i, _own)
        endlsystem
    """
    assert derive(text) == "LB(2)C(102,7,1)"
    assert dict(lsys.parse(text).start().globals) == {"i": 7, "_own": 1, "shared": 2}


def test_a_librarys_axiom_reads_the_librarys_own_globals():
    library = "library\nstart: { _own = 1; }\naxiom: L(_own)\nendlibrary\n"
    assert derive(library + "start: { _own = 2; }\naxiom: A(_own)") == "L(1)A(2)"


def test_a_librarys_depth_does_not_lengthen_the_models_recursion():
    library = "library\ndecomposition\nmaximum depth: 50\nL(n) : n > 0 --> K L(n - 1)\nendlibrary\n"
    assert derive(library + "axiom: A\ndecomposition\nmaximum depth: 2\nA --> L(3) A") == "KKKL(0)KKKL(0)A"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("library\naxiom: A", "1:1: error: this library has no 'endlibrary'"),
        ("axiom: A\nendlibrary", "2:1: error: 'endlibrary' without 'library'"),
        ("library\nseed: 1\nendlibrary\naxiom: A", "2:1: error: only the model can say this"),
        ("library\nA --> B(g)\nendlibrary\nstart: { g = 1; }\naxiom: A", "2:9: error: 'g' is not defined"),
        ("library\naxiom: B(g)\nendlibrary\nstart: { g = 1; }\naxiom: A", "2:10: error: 'g' is not defined"),
        ("default function f(a, b) { }\nfunction f(a) { }\naxiom: A", "so it must be f(a, b)"),
        ("module R(a)\nattach R(a) to H(b)\naxiom: A", "2:16: error: no module called 'H' is declared"),
        ("module R(a), H(id)\nattach R(a) to H(ID)\naxiom: A", "did you mean 'id'?"),
        ("module R(a = Q)\naxiom: A", "1:14: error: 'Q' is not defined as a constant"),
        ("module R(a, b = 1)\naxiom: R(b = 2)", "'R' lacks 'a'"),
        ('axiom: A(3)\nA(x) : * { error("x is %g", x); } --> B', "2:12: error: x is 3"),
    ],
)
def test_a_fault_is_located(text, message):
    assert message in fault(text)


def test_fields_that_are_left_out_take_their_defaults_unless_they_are_kept():
    text = "module M(a, b = 2 * 3, c = -1)\naxiom: M(1, 5, 5)\nM(...) --> M(a = 2, ...) M(3) M(4, c = 0)"
    assert derive(text) == "M(2,5,5)M(3,6,-1)M(4,6,0)"


def carried(items, with_branch):
    """On nested lists, in which a rider or host is a pair."""
    hosts, riders = {}, []

    def is_rider(item):
        candidates = (item if isinstance(item, list) else []) if with_branch else [item]
        return next((each[1] for each in candidates if isinstance(each, tuple) and each[0] == "R"), None)

    def find_hosts(items):
        for item in items:
            if is_rider(item) is None and isinstance(item, list):
                find_hosts(item)
            elif isinstance(item, tuple) and item[0] == "H":
                hosts.setdefault(item[1], item)

    def without_riders(items):
        kept = []
        for item in items:
            moves = is_rider(item) in hosts
            slot = [is_rider(item), None]
            riders.extend([slot] * moves)
            slot[1] = without_riders(item) if isinstance(item, list) else item
            kept += [slot[1]] * (not moves)
        return kept

    def with_riders(items):
        placed = []
        for item in items:
            placed.append(with_riders(item) if isinstance(item, list) else item)
            placed += [rider for on, rider in riders if item is hosts[on]]
        return placed

    find_hosts(items)
    return with_riders(without_riders(items))


def spelt(items):
    return "".join(f"[{spelt(i)}]" if isinstance(i, list) else f"{i[0]}({i[1]},{i[2]})" for i in items)


MODULES = st.tuples(st.sampled_from("RRHHA"), st.integers(0, 3), st.integers(0, 999))


@pytest.mark.parametrize("rider", ["R(on)", "[R(on)]"])
@settings(max_examples=50)
@given(
    items=st.lists(
        st.recursive(MODULES, lambda inner: st.lists(inner, max_size=4), max_leaves=12), min_size=1, max_size=6
    )
)
def test_riders_go_to_their_hosts_as_a_plain_rearrangement_has_it(rider, items):
    text = f"module R(on, tag), H(id, tag)\nattach {rider} to H(id)\naxiom: {spelt(items)}"
    assert derive(text) == spelt(carried(items, "[" in rider))


@pytest.mark.parametrize(
    "axiom", ["[ R(1) H(1)", "R(1) ] ] [ H(1)", "] [ R(1) [ A ] H(1) [", "] R(1) [ H(1)", "[ ] R(1) ] H(1)"]
)
def test_a_rider_in_no_closed_branch_stays(axiom):
    derived = derive(f"module R(on), H(id)\nattach [R(on)] to H(id)\naxiom: {axiom}")
    assert derived == axiom.replace(" ", "")


def test_contexts_see_a_rider_at_its_new_place():
    text = "module R(on), H(id)\nattach [R(on)] to H(id)\naxiom: [R(1) A] H(1)\nH(id) R(_) < A --> B"
    assert derive(text, 2) == "H(1)[R(1)B]"


def test_a_setting_after_the_librarys_include_is_reported():
    model = lsys.parse("#include <insects.l>\n#define INSECTS_TRACKS\naxiom: A")
    assert "2:9: warning: this comes too late for insects.l" in model.warnings[0]
