import pytest

import lsys

from support.driving import derive, failure, start


def test_now_is_the_start_of_the_step_until_endeach():
    lines = ["#include <time.l>", "clock: step = 2 * HOUR", "table ends(time)", "endeach: { record ends(now()); }"]
    run = start("A(now())", *lines, "A(t) --> A(t) B(now())").step(3)
    assert str(run.string) == "A(0)B(14400)B(7200)B(0)"
    assert run.tables["ends"]["time"].tolist() == [7200, 14400, 21600]


def test_dates_are_seconds_since_the_start_and_know_leap_years():
    lines = [
        "#include <time.l>",
        'clock: step = DAY, start = "2024-02-28"',
        'derivation length: date("2024-03-01") / DAY',
    ]
    run = start('A(date("2024-03-01 06:00") / 3600, date("2024-02-27") / 86400)', *lines)
    assert str(run.string) == "A(54,-1)"
    assert run.length == 2


def test_a_clock_gives_double_precision():
    run = start("A(2^24 + 1)", "clock: step = 1")
    assert run.string.records("A")["p0"][0] == 2**24 + 1


def test_a_checkpoint_keeps_the_time(tmp_path):
    start("A", "clock: step = 60", "homomorphism", "A --> B(now())").step(2).save(tmp_path / "saved.lsys")
    assert str(lsys.restore(tmp_path / "saved.lsys").homomorphism()) == "B(120)"


def test_a_model_may_keep_its_own_functions_and_modules_of_the_new_names():
    lines = [
        "function now() { return 7; }",
        "function count(n) { return n; }",
        "animal --> on",
        "start: { UPPER = 2; }",
    ]
    assert derive("animal B(now() + count(UPPER))", *lines) == "onB(9)"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("clock: step = 0", "2:15: error: a step must last more than 0 seconds"),
        ("clock: step = DAY", "#include <time.l>"),
        ("clock: stp = 1", "did you mean 'step'?"),
        ('clock: start = "2024-04-01"', "needs the length of a step"),
        ('clock: step = 1, start = "1/4/2024"', "'1/4/2024' is not a date"),
        ('clock: step = 1, start = "2024-04-01T00:00+02:00"', "time zone"),
        ("clock: step = 1\nclock: step = 2", "3:1: error: a model can have only one clock"),
        ("clock: step = 1\nprecision: single", "a model with a clock has double precision"),
        ("A --> A(now())", "2:9: error: 'now' needs a clock"),
        ('clock: step = 1\nA --> A(date("2024-04-01"))', "'date' needs a clock that has a start"),
    ],
)
def test_a_wrong_clock_is_a_located_error(line, message):
    assert message in failure(f"axiom: A\n{line}")
