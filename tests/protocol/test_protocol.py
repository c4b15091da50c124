from dataclasses import dataclass
from importlib.metadata import EntryPoint
from typing import Literal

import numpy as np
import pytest

import lsys
from lsys.protocol import registry

from support.driving import derive, failure, start


class Answering(lsys.Environment):
    def __init__(self, answer):
        self.answer = answer

    def respond(self, queries):
        return self.answer(queries)


@dataclass
class Wind(lsys.Environment):
    speed: float
    towards: tuple[float, float] = (1, 0)
    gusts: int = 0
    kind: Literal["steady", "gusty"] = "steady"

    def respond(self, queries):
        return np.tile([self.speed, *self.towards, self.gusts, self.kind == "gusty"], (len(queries), 1))


@pytest.fixture
def _wind(monkeypatch):
    monkeypatch.setitem(registry.installed(), "wind", EntryPoint("wind", f"{__name__}:Wind", "lsys.environments"))


def ask(axiom, *lines, read, **options):
    seen = []
    server = Answering(lambda queries: seen.append(read(queries)) or queries.params)
    start(axiom, "environment e", *lines, environments={"e": server}, **options).step()
    return seen[0]


def test_queries_hold_the_turtles_state():
    names = "step", "index", "params", "counts", "position", "heading", "left", "up", "width", "tip"
    got = ask(
        "F(2)?E(1)+(90)!(0.5)?E(2,3)F", read=lambda q: {name: np.round(getattr(q, name), 9).tolist() for name in names}
    )
    assert got == {
        "step": 1,
        "index": [1, 5],
        "params": [[1, 0], [2, 3]],
        "counts": [1, 2],
        "position": [[0, 2, 0], [0, 2, 0]],
        "heading": [[0, 1, 0], [-1, 0, 0]],
        "left": [[-1, 0, 0], [0, -1, 0]],
        "up": [[0, 0, -1], [0, 0, -1]],
        "width": [1, 0.5],
        "tip": [[0, 2, 0], [-1, 2, 0]],
    }


def test_the_following_module_is_the_next_that_is_no_query():
    axiom = "?E(0)?P(0,0)Leaf(4,5)?E(0)@O(3)?E(0)"
    got = ask(axiom, "module Leaf(a, b)", read=lambda q: (q.following.tolist(), q.following_params.tolist()))
    assert got == (["Leaf", "@O", ""], [[4, 5], [3, 0], [0, 0]])


def test_a_query_has_the_shapes_of_its_following_module_alone():
    shapes = ask("FL?E(0)LL?E(0)@O(2)F", "homomorphism", "L --> F{f+f+f}", read=lambda q: q.shapes)
    owners = [part["owner"].tolist() for part in (shapes.segments, shapes.triangles, shapes.spheres)]
    assert owners == [[0], [0], [1]]


def test_geometry_is_not_computed_for_a_server_that_does_not_ask():
    assert ask("?E(0)L", "homomorphism", "L --> F(1/0)", read=len, strict=True) == 1
    with pytest.raises(lsys.ModelError, match="division by zero"):
        ask("?E(0)L", "homomorphism", "L --> F(1/0)", read=lambda q: q.position, strict=True)


def test_each_server_answers_its_own_queries_and_plain_ones_go_to_the_first():
    servers = {"one": Answering(lambda q: q.params + 1), "two": Answering(lambda q: q.params * 10)}
    lines = "environment one", "environment two", "?E.two(x) < A --> A(x)"
    assert derive("?E(1)?E.one(2)?E.two(3)A", *lines, environments=servers) == "?E(2)?E.one(3)?E.two(30)A(30)"


def test_ignoring_e_ignores_the_queries_of_every_server():
    servers = {"one": Answering(lambda q: q.params)}
    assert derive("A?E.one(1)B", "environment one", "ignore: ?E", "A < B --> C", environments=servers).endswith("C")


def test_columns_that_an_answer_leaves_out_stay():
    servers = {"e": Answering(lambda q: [7, 8])}
    assert derive("?E(1,2)?E(3)", "environment e", environments=servers) == "?E(7,2)?E(8)"


def test_a_servers_random_numbers_follow_the_seed():
    first, again, other = (ask("?E(0)", read=lambda q: q.random.random(), seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("answer", "words"),
    [([1], "shape"), ([[1, 2], [3, 4]], "shape"), ([1, np.nan], "query 2 is NaN"), (None, "not an array")],
)
def test_a_wrong_answer_names_the_server_and_the_step(answer, words):
    with pytest.raises(lsys.ModelError, match=rf"<model>:2:13: error: environment 'e', in step 1: .*{words}"):
        derive("?E(0)?E(0)", "environment e", environments={"e": Answering(lambda q: answer)})


def test_an_undeclared_server_name_is_an_error():
    assert "did you mean 'sun'?" in failure("environment sun\naxiom: ?E.snu(0)")


@pytest.mark.usefixtures("_wind")
def test_a_server_is_found_by_entry_point_and_given_typed_options():
    line = 'environment w: wind(speed = (1 + 1) * 2, towards = (0, -1), gusts = 1e3, kind = "gusty")'
    assert derive("?E(0,0,0,0,0)", line) == "?E(4,0,-1,1000,1)"


@pytest.mark.usefixtures("_wind")
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "needs the option 'speed'"),
        ("speed = 1, gusts = 0.5", "must be a whole number"),
        ("speed = 1, towards = (1, 2, 3)", "must be (a number, a number)"),
        ('speed = 1, kind = "wild"', 'must be "steady" or "gusty"'),
    ],
)
def test_options_are_checked_at_load(options, words):
    with pytest.raises(lsys.ModelError) as caught:
        lsys.parse(f"environment w: wind({options})\naxiom: A")
    assert words in str(caught.value)


def test_an_e_file_chooses_a_server_and_its_options(folder):
    (folder / "m.e").write_text("executable: ../bin/honda81 -e m.e m.spec\ncommunication type: memory\n")
    (folder / "m.spec").write_text("radius: 1.5\n3d case: on\n")
    assert derive("?E(0.2)f?E(0.3)f(2)?E(0.1)", env="m.e") == "?E(0)f?E(1)f(2)?E(1)"


def test_an_e_file_that_names_a_missing_file_is_located(folder):
    (folder / "m.e").write_text("executable: honda81 absent.spec\n")
    assert failure("axiom: A", env="m.e").startswith("m.e:1:21: error: cannot read")
