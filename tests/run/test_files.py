"""The files that a model reads and writes, and those that are found beside it."""

import gc
import os

import numpy as np
import pytest

import lsys
from lsys.io.provenance import RECORD

from support.driving import command, derive, failure, posix_only, start

pytestmark = pytest.mark.usefixtures("folder")
ARCH = "fver 1 1\nname: arch\nsamples: {}\nflip: off\npoints: 4\n0 0\n0.3333333 2\n0.6666667 2\n1 0\n"  # 6 x (1 - x)


def write(folder, **files):
    for name, text in files.items():
        (folder / name.replace("_", ".")).write_text(text)


def block(statements):
    return f"start: {{ {statements} }}"


def test_a_model_writes_a_file_and_reads_it_back(folder):
    writing = r'f = fopen("d.txt", "w"); fprintf(f, "x: %g, %5.1f word %d\n", 1.5, 2, 3.9); fclose(f);'
    reading = 'f = fopen("d.txt", "r"); n = fscanf(f, "x: %lf,%f %*s %d", &a, &g[1], &c); end = fscanf(f, "%g", &a);'
    assert derive("A(n, a, g[1], c, end)", "define: { array g[2]; }", block(writing + reading)) == "A(3,1.5,2,3,-1)"
    assert (folder / "d.txt").read_text() == "x: 1.5,   2.0 word 3\n"


def test_text_that_does_not_fit_the_format_is_warned_of(folder):
    write(folder, d_txt="1,5 2")
    with pytest.warns(lsys.ModelWarning, match="it goes on with ',5'"):
        assert derive("A(n)", block('n = fscanf(fopen("d.txt", "r"), "%f %f", &a, &b);')) == "A(1)"


def test_a_missing_file_gives_minus_one_and_a_warning():
    with pytest.warns(lsys.ModelWarning, match="no file 'absent'"):
        assert derive("A(f)", block('f = fopen("absent", "r");')) == "A(-1)"


def test_a_file_that_is_never_closed_is_whole_when_the_derivation_ends(folder):
    run = start("A", "derivation length: 3", block('f = fopen("d.txt", "w");'), 'endeach: { fprintf(f, "%d", Q); }')
    run.finish()
    assert (sorted(os.listdir()), (folder / "d.txt").read_text()) == ([RECORD, "d.txt"], "123")


def test_a_failed_run_leaves_the_older_file_whole(folder):
    write(folder, d_txt="old")
    failure("axiom: A\n" + block('f = fopen("d.txt", "w"); fprintf(f, "new"); while (1) { }'), limits={"loop_turns": 9})
    gc.collect()
    assert {path.name: path.read_text() for path in folder.glob("d*")} == {"d.txt": "old", "d.partial.txt": "new"}


def test_lsys_run_puts_a_models_files_in_the_output_folder(folder):
    write(folder, m_l="axiom: A\n" + block('fprintf(fopen("d.txt", "a"), "1");'))
    command("run", "m.l", "--out", "out")
    assert (folder / "out/d.txt").read_text() == "1"


@pytest.mark.parametrize("mode", "rwa")
@pytest.mark.parametrize("name", ["../other.txt", "link.txt", "{}/other.txt"])
@posix_only
def test_a_model_cannot_use_a_file_outside_its_folder(folder, name, mode):
    (folder / "model").mkdir()
    write(folder, other_txt="mine")
    (folder / "model/link.txt").symlink_to(folder / "other.txt")
    write(folder / "model", m_l="axiom: A\n" + block(f'fopen("{name.format(folder)}", "{mode}");'))
    with pytest.raises(lsys.ModelError, match=r"m\.l:2:16: error: .* is outside"):
        lsys.load("model/m.l").start()
    assert (folder / "other.txt").read_text() == "mine"
    assert lsys.load("model/m.l", allow_folders=[folder]).start().finished


def test_a_model_cannot_write_a_hidden_file():
    assert "hidden" in failure("axiom: A\n" + block('fopen(".profile", "a");'))


def test_output_is_bounded():
    text = "axiom: A\n" + block('f = fopen("d.txt", "w"); while (1) { fprintf(f, "%100f", 1); }')
    assert "has written more than" in failure(text, limits={"output": "1M"})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ('fscanf(1, "%s", &x);', "only numbers"),
        ('fscanf(1, "%f %f", &x);', "2 variables"),
        ('fscanf(1, "%f", 2);', "each written as &x"),
        ('fprintf(1, "%n", 2);', "not a format"),
        ('fopen("d", "r+");', 'expected "r", "w" or "a"'),
        ("sin(&x);", "only in fscanf"),
        ("func(1, 0);", "nothing to read"),
    ],
)
def test_calls_are_checked_at_load(call, words):
    with pytest.raises(lsys.ModelError, match=words):
        lsys.parse("axiom: A\n" + block(call))


@pytest.mark.parametrize("samples", [0, 200])
def test_a_function_is_its_bezier_curve_to_within_cpfgs_tolerance(folder, samples):
    write(folder, a_func=ARCH.format(samples), m_v="function: a.func")
    xs = np.linspace(-0.5, 1.5, 41)
    values = start("".join(f"A(func(1, {x}))" for x in xs), view="m.v").string.records("A")["p0"]
    assert values == pytest.approx(6 * xs.clip(0, 1) * (1 - xs.clip(0, 1)), abs=6 * 0.001)


def test_the_functions_of_a_set_are_named_by_macros(folder):
    flat = "fver 1 1\nname: flat\nsamples: 0\nflip: off\npoints: 2\n0 7 3\n1 7 3\n"
    write(folder, s_fset=f"funcgalleryver 1 1\nitems: 2\n{flat}{ARCH.format(0)}", m_v="function set: s.fset")
    assert derive("A(func(flat, 0.3), func(arch, 0.5))", view="m.v") == "A(7,1.5)"


def test_a_function_file_that_is_cut_short_is_located(folder):
    write(folder, a_func=ARCH.format(0).removesuffix("1 0\n"), m_v="function: a.func")
    assert failure("axiom: A", view="m.v").startswith("a.func:5:1: error: 4 points are announced")


def test_a_curve_is_read_by_its_length(folder):
    write(folder, c_con="version: 1.4\npoints: 2\ndimension: 4\ntype: bspline\n0 0 0 3\n3 4 0 3\n", m_v="curve: c.con")
    (point,) = start("A(curveGAL(1), curveX(1, 0.2), curveY(1, 0.2), curveY(1, 9))", view="m.v").string.records("A")
    assert point.tolist() == pytest.approx((5, 0.6, 0.8, 4), abs=2e-3)


TURN = "axiom: +?H(0,0)"


def heading(model):
    return round(np.degrees(np.arccos(model.start().string.records("?H")["p1"][0])))


@pytest.mark.parametrize(
    ("files", "angle"),
    [
        ({"m_v": 30, "other_v": 60}, 30),
        ({"view_v": 60}, 60),
        ({"M_V": 30}, 30),
        ({"other_v": 60, "other_l": 0}, 45),
    ],
)
def test_the_view_file_beside_a_model_is_found(folder, files, angle):
    write(folder, m_l=TURN, **{name: f"angle increment: {value}" for name, value in files.items()})
    assert heading(lsys.load("m.l")) == angle


def test_a_choice_of_view_files_is_not_guessed(folder):
    write(folder, m_l=TURN, a_v="angle increment: 30", b_v="angle increment: 60")
    model = lsys.load("m.l")
    assert heading(model) == 45
    assert "a.v, b.v" in model.warnings[0]
    assert lsys.load("m.l", view="b.v").warnings == ()


def test_a_specifications_file_names_the_view_and_the_environment(folder):
    commands = "go:\n\tcpfg other.l m.v\n\tcpfg -w 300 500 -e x.e m.l b.v m.a\n"
    write(folder, m_l=TURN + "?E(0.5)", m_v="angle increment: 30", b_v="angle increment: 60", specifications=commands)
    write(folder, x_e="executable: honda81 x.spec", x_spec="radius: 1")
    model = lsys.load("m.l")
    assert heading(model) == 60
    assert model.start().step().string.records("?E")["p0"].tolist() == [1]


def test_as_in_cpfg_a_box_leaves_the_last_strings_queries_unanswered(folder):
    write(folder, m_v="box: x: 0,1 y: 0,1 z: 0,1")
    assert (derive("A", "A --> F?P(0,0)"), derive("A", "A --> F?P(0,0)", view="m.v")) == ("F?P(0,1)", "F?P(0,0)")


def test_as_in_cpfg_a_view_file_without_a_box_has_the_scene_measured_first(folder):
    write(folder, m_v="angle increment: 30", box_v="box: x: 0,1 y: 0,1 z: 0,1")
    lines = block("n = 0;"), "homomorphism", "A : * { n = n + 1; } --> F(n)"
    drawn = [str(start("A", *lines, view=view).homomorphism()) for view in (None, "box.v", "m.v")]
    assert drawn == ["F(1)", "F(1)", "F(2)"]
