from pathlib import Path

import pytest

import lsys

from support.driving import derive, failure, posix_only


def axiom(text, **options):
    return str(lsys.parse(text, **options).start().string)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#define N 3\naxiom: A(N)NA", "A(3)NA"),
        ("#define D -1\naxiom: A(2-D)", "A(3)"),
        ("#define A A B\naxiom: A", "AB"),
        ("#define A B\n#define B A\naxiom: A B", "AB"),
        ("#define TWICE(x) x x\naxiom: TWICE(TWICE(A(1,2)))", "A(1,2)" * 4),
        ("#define F(x) G(x)\naxiom: F F(1)", "FG(1)"),
        ("#define CALL F\n#define F(x) G(2*x)\naxiom: CALL(2)", "G(4)"),
        ("#define ADD(a,b) a+b\naxiom: A(ADD(1,\n2))", "A(3)"),
        ("#define JOIN(a,b) a ## b\n#define XY 7\naxiom: A(JOIN(X,Y))", "A(7)"),
        ("#define WIDE(w) #(w)F\naxiom: WIDE(2)", "#(2)F"),
        ("#define NONE() B\naxiom: NONE()", "B"),
        ("#define N 1\n#undef N\naxiom: N", "N"),
        ("axiom: A /* B */ C // D", "AC"),
        ("axiom: A\\\nB", "AB"),
        ("axiom: A\n\t#(0.5)F\n\t#F", "A#(0.5)F#F"),
        ("#if 0\n#if 1\n#error no\n#else\n#error no\n#endif\n#elif 1\naxiom: B\n#else\naxiom: C\n#endif", "B"),
        ("#define X\n#ifndef X\naxiom: A\n#endif\n#ifdef X\naxiom: B\n#endif", "B"),
    ],
)
def test_expansion_follows_c(text, expected):
    assert axiom(text) == expected


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("1 + 2 * 3 == 7", True),
        ("7 / 2 == 3 && -7 / 2 == -3 && -7 % 3 == -1", True),
        ("(2 ^ 3) == 1 && 1 << 3 == 8 && (6 & 3) == 2", True),
        ("defined X && defined(X) && !defined Y", True),
        ("UNKNOWN", False),
        ("X > 0.25", True),
        ("0 && 1 / 0", False),
        ("X < 0 ? 1 : 0", False),
        ("010 == 8 && 0x10 == 16", True),
    ],
)
def test_conditions_follow_c(condition, holds):
    assert axiom(f"#define X 0.5\n#if {condition}\naxiom: Y\n#else\naxiom: N\n#endif") == ("Y" if holds else "N")


def test_a_define_from_outside_overrides_the_models_own():
    assert axiom("#define N 1\n#define M N+1\naxiom: A(M)", defines={"N": 0.25}) == "A(1.25)"


def test_a_define_that_the_model_never_uses_is_an_error():
    assert "did you mean 'BITE'?" in failure("#define BITE 1\naxiom: A(BITE)", defines={"BTE": 2})


def test_an_error_in_an_included_file_names_that_file(folder):
    (folder / "parts").mkdir()
    (folder / "parts/first.h").write_text('#include "second.h"\n')
    (folder / "parts/second.h").write_text("\nA --> B(oops)\n")
    message = failure('axiom: A\n#include "parts/first.h"')
    assert message.startswith(f"{Path('parts/second.h')}:2:9: error: 'oops' is not defined")


def test_columns_survive_a_macro_earlier_on_the_line():
    assert failure("#define N 123456789\naxiom: A(N, N, oops)").startswith("<model>:2:16:")


def test_a_fault_in_a_macros_argument_is_shown_in_the_argument():
    assert failure("#define S(x) F(2*x)\naxiom: S(1+oops)").startswith("<model>:2:12:")


def test_a_fault_in_a_macros_body_shows_both_the_use_and_the_definition():
    message = failure("#define S F(oops)\naxiom: A S")
    assert message.startswith("<model>:2:10: error: 'oops'")
    assert "<model>:1:13: note:" in message


@posix_only
def test_an_include_cannot_leave_the_models_folder(folder):
    (folder / "model").mkdir()
    (folder / "other.h").write_text("axiom: A")
    (folder / "model/link.h").symlink_to(folder / "other.h")
    for name in ('"../other.h"', '"link.h"', f'"{folder}/other.h"', f"<{folder}/other.h>"):
        (folder / "model/m.l").write_text(f"#include {name}")
        with pytest.raises(lsys.ModelError, match="outside the model's folder"):
            lsys.load("model/m.l")
        assert str(lsys.load("model/m.l", allow_folders=[folder]).start().string) == "A"


def test_a_file_that_includes_itself_is_stopped(folder):
    (folder / "loop.h").write_text('#include "loop.h"')
    assert "includes nest more than 50 deep" in failure('#include "loop.h"')


def test_macros_that_double_without_end_are_stopped():
    doubling = "".join(f"#define M{n} M{n + 1} M{n + 1}\n" for n in range(60))
    assert failure(f"{doubling}axiom: M0", limits={"expansion": 10_000}).startswith("<model>:61:8: error: macros")


def test_an_unknown_directive_is_only_a_warning():
    (warning,) = lsys.parse("#defin N 3\naxiom: A").warnings
    assert "did you mean 'define'?" in warning


def test_the_shipped_colours_are_found():
    assert derive("A", "#include <colours.l>", "A --> ;(GREEN)") == ";(128)"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_alike_however_it_was_saved(folder, encoding, line_end):
    lines = ["/* Blätter, 30° */", "#define N \\", " 2", "axiom:\u00a0A", "A --> B(N)", "\tC"]
    (folder / "m.l").write_bytes(line_end.join(lines).encode(encoding))
    assert str(lsys.load("m.l").start().step().string) == "B(2)C"


def test_signs_pasted_from_a_paper_are_understood():
    assert derive("A(1)", "A(x) : x \u2264 1 \u2192 B(x \u2212 3)") == "B(-2)"


@pytest.mark.parametrize("text", ["#defin N 3", "#defin N 3\n", "#defin N 3\n#inclde <colours.l>", "#comment"])
def test_a_file_of_only_unknown_directives_holds_no_model(text):
    assert "this file holds no model" in failure(text)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("#include <NAME>", "1:10: error: the library has no file"),
        ("#include <NAME/a.l>", "1:10: error: the library has no file"),
        ('#include "NAME"', "1:10: error: cannot read"),
        ('data d(x) from "NAME"', "1:16: error: cannot read"),
    ],
)
def test_a_file_name_that_is_too_long_is_a_located_error(line, message):
    assert message in failure(line.replace("NAME", "n" * 300) + "\naxiom: A")
