"""The additions to cpfg's language, and the layout of statements."""

import numpy as np
import pytest

import lsys

from support.driving import derive, start

LEAF = "module Leaf(age, area)"


def test_declared_names_are_matched_longest_first():
    assert derive("LeafletLeafL", "module Leaf, Leaflet", "Leaf --> 1", "Leaflet --> 2", "L --> 3") == "213"


def test_a_declared_name_does_not_capture_a_turtle_sequence():
    assert derive("F?P(0,0)P(7)", "module P(mass)", "?P(x,y) --> Y(y)") == "FY(1)P(7)"


@pytest.mark.parametrize(
    ("production", "expected"),
    [
        ("Leaf(a, b) --> Leaf(b, a)", "Leaf(2,1)"),
        ("Leaf(area, ...) --> Leaf(area = area * 5, ...)", "Leaf(1,10)"),
        ("Leaf(area = x, ...) --> Leaf(age = x, ...)", "Leaf(2,2)"),
        ("Leaf(...) --> Leaf(area = age, age = area)", "Leaf(2,1)"),
        ("Leaf(...) --> Leaf(...)Leaf(age = 0, ...)", "Leaf(1,2)Leaf(0,2)"),
        ("Leaf(age, ...) : * { age = 9; } --> Leaf(...)Leaf(age, ...)", "Leaf(1,2)Leaf(9,2)"),
        ("Leaf(_, _) --> X", "X"),
    ],
)
def test_named_fields(production, expected):
    assert derive("Leaf(1, 2)", LEAF, production) == expected


def test_dots_keep_the_predecessors_fields_before_a_contexts():
    rules = "Leaf(age = older, ...) < Leaf(...) --> Leaf(age = older, ...)", "Leaf(...) < X --> Leaf(...)"
    assert derive("Leaf(1,2)Leaf(3,4)X", LEAF, *rules) == "Leaf(1,2)Leaf(1,4)Leaf(3,4)"


def test_a_misspelt_module_is_warned_of():
    (warning,) = lsys.parse(f"{LEAF}\naxiom: Laef(1, 2)").warnings
    assert "did you mean 'Leaf'?" in warning


def test_double_precision_keeps_what_32_bits_lose():
    rule = "A(x) : x == 0.1 --> Y"
    assert (derive("A(0.1)", rule), derive("A(0.1)", rule, "precision: double")) == ("A(0.1)", "Y")


def test_functions_may_recurse_and_change_globals():
    fibonacci = "function fib(n) { calls += 1; if (n < 2) { return n; } return fib(n - 1) + fib(n - 2); }"
    run = start("A(fib(10))", "start: { calls = 0; }", fibonacci)
    assert (str(run.string), run.globals["calls"]) == ("A(55)", 177)


def test_a_model_may_redefine_a_predefined_function():
    assert derive("A(max(1, 2))", "function max(a, b) { return 7; }") == "A(7)"


def test_loops_with_break_and_continue():
    block = "s = 0; for (i = 0; i < 100; i++) { if (i % 2 == 0) { continue; } else if (i > 7) { break; } s += i; }"
    assert derive("A(s)", f"start: {{ {block} }}") == "A(16)"


def test_compound_assignments_and_comma_subscripts():
    block = "g[1,0] *= 3; g[1][0] -= 1; g[1,0] /= 2; g[1,0] ^= 2; g[1,0] %= 9;"
    assert (
        derive("A(g[1,0], 1e3, min(3,1,2))", "define: { array g[2,2] = {1,2,3,4}; }", f"start: {{{block}}}")
        == "A(7,1000,1)"
    )


def test_the_additions_leave_cpfgs_names_free():
    block = "{ max = 1; table = 2; for = 3; record = 4; return = 5; module = max + table + for + record + return; }"
    assert derive("table(1)", f"start: {block}", "table (x) --> A(module)") == "A(15)"


@pytest.mark.parametrize(
    "layout",
    [
        "  A --> BC\n  D --> E",
        "A --> B\n  C\nD --> E",
        "A -->\n    B\n    C\n\nD\n--> E",
        "A --> B\n  /* why */\n  C\n  D\n    --> E",
        "\n\tA --> B\n\tC\n\n\tD --> E",
        "A : * {\nx = 1;\n\n} --> BC\nD : 1\n{ y = 2; }\n--> E",
        "A --> BC\n    D : 1\n        { y = 2; }\n        --> E",
    ],
)
def test_layouts_of_productions(layout):
    assert derive("AD", layout) == "BCE"


def test_braces_in_a_successor_do_not_hold_a_statement_open():
    assert derive("AB", "A --> {", "B --> }") == "{}"


def test_a_module_may_have_255_parameters():
    names = ",".join(f"p{n}" for n in range(255))
    assert derive(f"A({','.join(map(str, range(255)))})B", f"A({names}) < B --> C(p254)").endswith(",254)C(254)")


def test_tables_hold_rows_with_their_steps():
    lines = "table seen(value)", "start: { record seen(-1); }", "A(x) : * { record seen(x); } --> A(x + 10)"
    table = start("A(1)A(2)", *lines).step(2).tables["seen"]
    assert table.to_dict("list") == {"step": [0, 1, 1, 2, 2], "value": [-1, 1, 2, 11, 12]}
    assert table["step"].dtype == np.int64


def test_printf_writes_to_standard_error(capsys):
    derive("A", r'A : * { printf("%5.2f%% of %d: %g\n", 2.5, 7.9, 1e-7); } --> A')
    assert capsys.readouterr() == ("", " 2.50% of 7: 1e-07\n")


def test_each_use_of_a_sub_l_system_has_its_own_variables():
    model = lsys.parse("""
        lsystem: 1
        start: { total = 0; }
        axiom: A
        A --> ?(2,1)B(0)$A
        endlsystem
        lsystem: 2
        define: { external total; }
        start: { age = 100; }
        starteach: { age += 1; total += 1; }
        B(x) --> B(age)
        endlsystem""")
    run = model.start().step(3)
    assert (str(run.string), run.globals["total"]) == ("?(2,1)B(102)$?(2,1)B(101)$?(2,1)B(0)$A", 3)


def test_a_sub_l_system_that_is_cut_off_runs_its_end_block():
    model = lsys.parse("""
        lsystem: 1
        start: { ended = 0; }
        axiom: A
        A --> [X?(2)B$]A
        X --> %
        endlsystem
        lsystem: 2
        define: { external ended; }
        end: { ended += 1; }
        endlsystem""")
    assert model.start().step(6).globals["ended"] == 4


def test_an_external_variable_is_that_of_the_nearest_caller():
    model = lsys.parse("""
        lsystem: 1
        start: { x = 1; }
        axiom: ?(3)A$ ?(2) ?(3)A$ ?(4) ?(3)A$ $ $ ?(2) ?(3)A$ $
        endlsystem
        lsystem: 2
        start: { x = 20; }
        endlsystem
        lsystem: 3
        define: { external x; }
        A : * { x += 1; } --> A(x)
        endlsystem
        lsystem: 4
        define: { external x; }
        endlsystem""")
    assert model.start().step().string.records("A")["p0"].tolist() == [2, 21, 22, 21]


def test_the_start_block_may_set_the_derivation_length():
    run = start("A", "derivation length: 2", "start: { SetDerivationLength(GetDerivationLength(0) + 3); }")
    assert run.finish().steps_done == 5


def test_as_numbers_strings_count_up_in_reading_order():
    assert derive('@L("a")A', 'A --> @L("b")@L("a")') == "@L(0)@L(1)@L(2)"


def test_merging_two_sub_l_systems_keeps_the_first_ones_variables():
    model = lsys.parse("""
        lsystem: 1
        axiom: ?(2)$?(2)B(0)$A
        ?(a)$?(b) : Q == 2 --> ?(a)
        A --> ?(2)B(0)$XA
        endlsystem
        lsystem: 2
        starteach: { age += 1; }
        B(x) --> B(age)
        endlsystem""")
    assert model.start().step(5).string.records("B")["p0"].tolist() == [5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize("section", ["", "decomposition"])
def test_a_sub_lsystem_ends_when_any_production_removes_its_opening(section, capsys):
    """As in cpfg."""
    main = f"lsystem: 1\nderivation length: 3\naxiom: ?(2,1)A$\nC --> C\n{section}\n?(a,b) --> B\nendlsystem"
    sub = 'lsystem: 2\nstart: { printf("start "); }\nend: { printf("end"); }\naxiom: A\nA --> AA\nendlsystem'
    assert str(lsys.parse(f"{main}\n{sub}").start().finish().string) == "BAA$"
    assert capsys.readouterr().err == "start end"
