import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lsys
from lsys.errors import UsageError
from lsys.experiment.movement import movement

COLUMNS = ["run", "insect", "step", "plant", "x", "y", "z"]
coordinate = st.sampled_from([0.0, 1.0, -2.5, 7.25, 1e3, math.nan])
row = st.tuples(
    st.integers(0, 1),
    st.integers(1, 3),
    st.integers(0, 9),
    st.sampled_from([0.0, 1.0, 2.0, math.nan]),
    *[coordinate] * 3,
)
ends = st.sampled_from([None, 9, 12.5])


def histories(rows):
    found = defaultdict(list)
    for one in sorted(rows, key=lambda one: one[:3]):
        found[one[:2]].append(one)
    return found.items()


def assert_rows(frame, expected):
    np.testing.assert_allclose(frame.to_numpy(float), np.reshape(expected, (len(expected), frame.shape[1])))


@settings(max_examples=60)
@given(st.lists(row, max_size=30), ends)
def test_paths_agree_with_a_plain_loop(rows, end):
    expected = []
    for who, history in histories(rows):
        points = [one[4:] for one in history if not math.isnan(sum(one[4:]))]
        length = sum(math.dist(a, b) for a, b in pairwise(points)) if points else math.nan
        net = math.dist(points[0], points[-1]) if points else math.nan
        expected.append(
            [*who, length, net, net / length if length else math.nan, (end or history[-1][2]) - history[0][2]]
        )
    assert_rows(movement(pd.DataFrame(rows, columns=COLUMNS), end=end), expected)


@settings(max_examples=60)
@given(st.lists(row, max_size=30), ends)
def test_residence_agrees_with_a_plain_loop(rows, end):
    places = {}
    for who, history in histories(rows):
        before = None
        for one, leaves in zip(history, [*(one[2] for one in history[1:]), end or history[-1][2]], strict=True):
            if not math.isnan(one[3]):
                entry = places.setdefault((*who, one[3]), [0, 0, one[2]])
                entry[0] += leaves - one[2]
                entry[1] += one[3] != before
            before = one[3]
    expected = [[*key, *entry] for key, entry in sorted(places.items())]
    assert_rows(movement(pd.DataFrame(rows, columns=COLUMNS), "plant", end=end), expected)


def test_half_a_polygon_has_the_length_of_its_chords():
    angles = np.linspace(0, math.pi, 13)
    tracks = pd.DataFrame({"step": range(13), "x": 3 * np.cos(angles), "y": 3 * np.sin(angles)})
    length = 12 * 6 * math.sin(math.pi / 24)
    expected = {"path_length": length, "net_displacement": 6, "straightness": 6 / length, "duration": 12}
    assert movement(tracks, animal=None).iloc[0].to_dict() == pytest.approx(expected)


def test_a_random_walks_mean_squared_displacement_is_its_number_of_steps():
    model = lsys.parse(
        "table tracks(insect, x, y)\nlsystem: 1\nderivation length: 26\naxiom: S(11, 0)\n"
        "S(n, i) : n > 0 --> S(n - 1, 2 * i) S(n - 1, 2 * i + 1)\nS(n, i) --> W(i, 0, 0)\n"
        "W(i, x, y) : 1 { record tracks(i, x, y); a = ran(360); } --> W(i, x + cos(a), y + sin(a))\nendlsystem\n"
    )
    paths = movement(model.start().finish().tables["tracks"])
    assert len(paths) == 2048
    assert paths["path_length"].to_numpy() == pytest.approx(13, rel=1e-4)
    assert (paths["net_displacement"] ** 2).mean() == pytest.approx(13, abs=4 * 13 / math.sqrt(2048))


def test_rows_only_at_moves_give_the_same_residence():
    full = pd.DataFrame({"day": range(8), "bee": "a", "plant": [1, 1, 1, 2, 2, 1, 1, 1], "organ": list("fffllfff")})
    expected = [["a", 1, "f", 6, 2, 0], ["a", 2, "l", 2, 1, 3]]
    for tracks in (full, full.iloc[[5, 0, 3]], full.astype({"organ": "category", "day": "Int64"})):
        assert movement(tracks, ["plant", "organ"], animal="bee", time="day", end=8).to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"place": "plnt"}, "no column 'plnt'; did you mean 'plant'"),
        ({}, {"animal": "vole"}, "pass animal= with one of: step, insect"),
        ({}, {"place": 3}, "a column's name"),
        ({}, {"place": "insect"}, "other than those"),
        ({}, {"position": []}, "one or more"),
        ({}, {"time": None}, "one column"),
        ({}, {"end": 1}, "no earlier"),
        ({}, {"end": "5"}, "finite number"),
        ({"x": ["a", "b"]}, {}, "'x' must hold numbers"),
        ({"step": [1, math.inf]}, {}, "'step' has missing"),
        ({"insect": [1, None]}, {}, "'insect' has missing"),
        ({"visits": 1}, {"place": "visits"}, "name of a result"),
    ],
)
def test_a_wrong_call_is_explained(changes, arguments, message):
    tracks = pd.DataFrame({"step": [1, 2], "insect": 1, "plant": 1, "x": 0, "y": 0} | changes)
    with pytest.raises(UsageError, match=message):
        movement(tracks, **arguments)


def circling_animals():
    """Tracks as `walk` gives them. Animals 1 and 2 go round a unit circle at the speeds 1 and 2."""
    time = np.repeat([1, 2, 3, 4], 2) * math.pi
    animal = np.tile([1.0, 2.0], 4)
    walked = animal * time
    columns = {"step": 1.0, "time": time, "animal": animal, "plant": 1.0, "walked": walked}
    return pd.DataFrame(columns | {"x": np.cos(walked), "y": np.sin(walked), "z": 0.0})


def test_a_table_of_walk_gives_the_arcs_and_not_the_chords():
    tracks = circling_animals().sample(frac=1, random_state=1)
    paths = movement(tracks).round(9)
    assert_rows(paths, [[1, 3 * math.pi, 2, 2 / (3 * math.pi), 3 * math.pi], [2, 6 * math.pi, 0, 0, 3 * math.pi]])
    assert movement(tracks, position=["x", "y"])["path_length"].tolist() == pytest.approx([6, 0])
    assert movement(tracks.drop(columns="walked"))["path_length"].tolist() == pytest.approx([6, 0])
    assert movement(tracks.iloc[:0]).columns.tolist() == paths.columns.tolist()


def test_naming_the_animal_or_having_an_insect_column_keeps_steps_and_chords():
    tracks = circling_animals()
    for paths in (movement(tracks, animal="animal"), movement(tracks.assign(insect=tracks["animal"]))):
        assert paths["path_length"].tolist() == pytest.approx([6, 0])
        assert paths["duration"].tolist() == [0, 0]


def test_two_runs_in_one_table_of_walk_need_a_run_column():
    first = circling_animals().assign(run=0)
    both = pd.concat([first, first.assign(run=1, walked=first["walked"] * 10)])
    assert (movement(both)["path_length"] / math.pi).tolist() == pytest.approx([3, 6, 30, 60])
    with pytest.raises(UsageError, match="'walked' decreases"):
        movement(both.drop(columns="run"))


def test_events_give_residence_in_seconds_until_death_or_the_end():
    birth, death, contact, meeting, landing = 0, 1, 5, 6, 7
    rows = [
        (0, birth, 1, 1),
        (5, birth, 2, 2),
        (10, contact, 1, 2),
        (30, death, 2, 2),
        (30, meeting, 2, 2),
        (40, landing, 1, 0),
    ]
    events = pd.DataFrame(rows, columns=["time", "event", "animal", "plant"], dtype=float).assign(
        step=1, other=0, line=0
    )
    expected = [[1, 0, 60, 1, 40], [1, 1, 10, 1, 0], [1, 2, 30, 1, 10], [2, 2, 25, 1, 5]]
    assert_rows(movement(events, "plant", end=100), expected)


def test_tracks_must_be_a_frame():
    with pytest.raises(UsageError, match="data frame"):
        movement("tracks.csv")
