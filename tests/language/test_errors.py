"""Every fault ends in a message with its place and its cause."""

import pytest

import lsys

from support.driving import derive, failure, start


def test_an_error_shows_the_line_a_caret_and_what_to_do():
    text = "#define UP 1\naxiom: S(UP)I\nS(direction) < I : drection == UP --> I S(direction)"
    assert failure(text).splitlines() == [
        "<model>:3:20: error: 'drection' is not defined",
        "    3 | S(direction) < I : drection == UP --> I S(direction)",
        "      |                    ^^^^^^^^ did you mean 'direction'?",
    ]


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("A(x) : x = 1 --> B", 10, "use == to compare"),
        ("A -> B", 3, "the arrow of a production is -->"),
        ("A(x) : x > 0 and x < 2 --> B", 14, "write &&"),
        ("A --> B(2 ** 3)", 12, "a^b"),
        ("A --> B(random())", 9, "ran(x)"),
        ("A --> B(rnorm(0, 1))", 9, "nran(mean"),
        ("A --> B(lost)", 9, "start: { lost = 0; }"),
        ("N <- 3", 7, "#define"),
        ("var x", 6, "start:"),
        ("A --> ;(GREEN)", 9, "#include <colours.l>"),
        ("A { n = 1; } --> B(n)", 3, "a block needs a condition"),
        ("A(x) { n = x ? 2 * x : 1; } --> B(n)", 6, "a block needs a condition"),
        ("# a comment", 12, "comments are"),
        ("steps: 3", 9, "derivation length"),
        ("ignore + -", 1, "expected ':' after 'ignore'"),
        ("#include <colors.l>", 10, "did you mean 'colours.l'?"),
        ("A --> B(1", 10, "a ')' is missing"),
        ("A --> B(1 +)", 12, "expected an expression, found ')'"),
        ("A -->", 6, "write * for an empty successor"),
        ("A : * { x = 1 } --> B", 15, "expected ';'"),
        ("A --> B\u00e9", 8, "U+00E9"),
        ("A(1) --> B", 3, "expected a name"),
        ("Leaf(age, ...) < Leaf(age, ...) --> B", 23, "names two parameters"),
        ("A --> B(sine(1))", 9, "did you mean 'sin'?"),
        ("A --> B(sin(1, 2))", 9, "takes 1 argument, not 2"),
        ("A(x) --> B(x[0])", 12, "not an array"),
        ("derivation lenght: 3", 1, "did you mean 'derivation length'?"),
        ("derivation length 3", 1, "derivation length"),
        ("derivation length: -1", 20, "cannot be -1"),
        ("derivation length: n", 20, "'n' is not defined as a constant"),
        ("precision: triple", 12, "expected 'single' or 'double'"),
        ("Leaf(age) --> *", 1, "lacks 'area'"),
        ("Leaf(aera, ...) --> *", 6, "did you mean 'area'?"),
        ("A --> Leaf(1, 2, 3)", 7, "has 2 fields, not 3"),
        ("A --> Leaf(...)", 7, "none is matched"),
        ("Leaf(...) < A > Leaf(...) --> B(age)", 33, "several matched modules"),
        ("A --> B(x = 1)", 7, "not a declared module"),
        ("A : * { record meal(1); } --> A", 16, "did you mean 'meals'?"),
        ("A : * { record meals(1, 2); } --> A", 16, "has 1 column, not 2"),
        ("A : * { break; } --> A", 9, "only in a loop"),
        ("A : * { return 1; } --> A", 9, "only in a function"),
        ('A : * { printf("%s", 1); } --> A', 16, "'%s' is not a format for a number"),
        ("A --> ?(7,1)B$", 9, "no sub-L-system with the label 7"),
        ("define: { array g[1e5][1e5]; }", 17, "array_size"),
        ("environment e: tuch()", 16, "did you mean 'touch'?"),
        ("environment e: touch(gaps = 1)", 22, "did you mean 'gap'?"),
        ('environment e: touch(gap = "wide")', 22, "must be a number"),
        ("environment e: touch(gap = -1)", 16, "cannot be negative"),
        ('#include "absent.h"', 10, "no such file"),
        ("#if 1", 2, "no #endif"),
        ("A --> B /* open", 9, "never closed"),
        ("A --> B(" + "(" * 101 + "1" + ")" * 102, 108, "nest more than 100"),
    ],
)
def test_a_fault_is_located(line, column, words):
    message = failure(f"module Leaf(age, area)\ntable meals(size)\naxiom: A\n{line}")
    assert message.startswith(f"<model>:4:{column}: error:")
    assert words in message


def test_several_faults_are_reported_together():
    message = failure("axiom: A\nA --> B(x)\nB(y) --> C(z)")
    assert [line[:12] for line in message.splitlines() if "error" in line] == ["<model>:2:9:", "<model>:3:12"]


def test_a_file_that_is_cut_short_is_an_error():
    assert "no 'endlsystem'" in failure("lsystem: 1\naxiom: A\nA --> B")


def test_the_deepest_and_longest_expressions_within_the_limits_work():
    assert derive(f"A({'(1+' * 98}1{')' * 98}, {'+'.join(['1'] * 2000)})") == "A(99,2000)"


@pytest.mark.parametrize(
    ("block", "column"),
    [
        ("while (1) { x = 1; }", 10),
        ("do { x = 1; } while (x);", 10),
        ("while (1) { for (i = 0; i < 700; i++) { x = 1; } }", 10),
        ("for (i = 0; i < 9; i++) { while (1) { x = 1; } }", 36),
    ],
)
def test_the_loop_that_is_endless_is_blamed(block, column):
    message = failure(f"axiom: A\nstart: {{ {block} }}", limits={"loop_turns": 1000})
    assert message.startswith(f"<model>:2:{column}: error: this loop has not ended after 1,000 turns")


def test_the_loop_limit_is_for_each_loop_and_not_for_the_run():
    assert derive("A" * 50, "A : * { for (i = 0; i < 99; i++) { } } --> B", limits={"loop_turns": 100}) == "B" * 50


def test_endless_recursion_is_stopped():
    assert failure("function f(n) { return f(n); }\naxiom: A(f(1))").startswith("<model>:1:24: error: calls nest")


def test_recursion_that_branches_without_end_is_stopped():
    text = "function f(n) { return n ? f(n - 1) + f(n - 1) : 0; }\naxiom: A(f(200))"
    assert "has not returned" in failure(text, limits={"loop_turns": 10_000})


def test_a_decomposition_that_branches_without_end_is_stopped():
    text = "axiom: A(0)\ndecomposition\nmaximum depth: 999\nA(n) : n < 200 --> A(n+1)A(n+1)\nA(n) --> *"
    assert "has not ended" in failure(text, limits={"loop_turns": 10_000})


def test_the_memory_limit_blames_the_production_that_grows_fastest():
    message = failure("axiom: AB\nA --> AC\nB --> BB", steps=99, limits={"memory": "1M"})
    assert message.startswith("<model>:3:1: error: the string outgrows the memory limit of 1 MB (in step 20)")


def test_the_memory_limit_covers_tables():
    text = "table log(x)\naxiom: A\nstart: { while (1) { record log(1); } }"
    assert failure(text, limits={"memory": "1M"}).startswith("<model>:1:7: error: table 'log' outgrows")


def test_the_memory_limit_covers_drawing():
    run = start("F", "F --> FF", limits={"memory": "1M"}).step(16)
    with pytest.raises(lsys.ModelError, match="drawing the string of step 16"):
        run.scene()


def test_a_failed_run_keeps_its_last_whole_step_and_refuses_to_go_on():
    run = start("A(2)", "table t(x)", "A(x) : * { record t(x); } --> A(x - 1)B(1 / x)", strict=True)
    with pytest.raises(lsys.ModelError, match=r"division by zero \(in step 3\)"):
        run.step(5)
    assert (str(run.string), list(run.tables["t"]["x"])) == ("A(0)B(1)B(0.5)", [2, 1])
    with pytest.raises(lsys.Error, match="cannot go on"):
        run.step()


@pytest.mark.parametrize(
    ("expression", "value", "column", "words"),
    [
        ("6 / x", "6", 14, "division by zero"),
        ("6 % x", "0", 14, "division by zero"),
        ("g[x + 2]", "8", 12, "a subscript of 'g' is outside 0 to 1"),
        ("g[x - 1]", "7", 12, "a subscript of 'g' is outside 0 to 1"),
        ("1 + sqrt(x - 1)", "nan", 16, "this gives NaN"),
        ("x * exp(999)", "nan", 14, "this gives NaN"),
    ],
)
def test_doubtful_arithmetic_gives_cpfgs_value_and_one_counted_warning(expression, value, column, words):
    lines = "define: { array g[2] = {7, 8}; }", f"A(x) --> B({expression})"
    with pytest.warns(lsys.ModelWarning, match=words):
        run = start("A(0)" * 3, *lines).step()
    (warning,) = run.warnings
    assert str(run.string) == f"B({value})" * 3
    assert warning.startswith(f"<model>:3:{column}: warning: {words}")
    assert "(3 times)" in warning
    with pytest.raises(lsys.ModelError, match=words):
        start("A(0)", *lines, strict=True).step()


def test_deep_calls_of_a_long_function_do_not_overflow_the_stack():
    variables = "".join(f"v{n} = n / (n + {n});" for n in range(400))
    text = f"function f(n) {{ {variables} return f(n + 1); }}\naxiom: A(f(1))"
    assert "fill the stack" in failure(text, limits={"recursion": 5000})
