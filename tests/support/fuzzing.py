"""Mutates our own files and puts them through lsys.

For a long spell, run `python -m support.fuzzing SECONDS [SEED]` in tests/.
"""

import contextlib
import faulthandler
import io
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import lsys
from lsys.run import catalogue
from lsys.run.model import loaded_model_of

from support.paths import CASES

LIMITS = {"memory": "4M", "loop_turns": 20_000, "output": "100k", "expansion": 20_000, "array_size": 10_000}
_SPACED = r"""
    ( ) [ ] { } < > : ; , * = == ! ? $ % & # ## \ " /* */ // --> ... . - + ^ / @ ~ _ é
    0 1 -1 2 255 256 0.5 1e30 -1e30 1e999 99999999999 (0/0) sqrt(-1) exp(999) Q Z x g[1] &x ran(9) f(1)
    ?E(1,0) ?P(0,0,0) ?(2,1) %(1) @O @Gs @Gc(3) @Ge ~l @Ts(1,1) @M(1,2) @R(0,0,0) {.f.} Leaf(...) while(1) if(x)
"""
WORDS = [
    *_SPACED.split(),
    "\0",
    *["\n", "\t", " ", "\n#if ", "\n#endif\n", "\n#define ", "\n#include ", "\nhomomorphism\n", "\ndecomposition\n"],
    *["\nmaximum depth: ", "\nring lsystem\n", "\nseed: 1\n", "\nignore: ", "\nconsider: ", "\nendlsystem\n"],
    *["\nlsystem: 2\n", "\nprecision: double\n", "\nmodule ", "break;", "return ", "stop();", "record "],
]
KITCHEN = r"""#define TWICE(x) x x
#if defined(TWICE) && 2 > 1
module Leaf(age, area)
#endif
table log(a, b)
environment space: ecosystem(vigour = on)
function f(n) { if (n < 1) { return 1; } else { return n * f(n - 1); } }
lsystem: 1
define: { array g[2][2] = {1, 2, 3, 4}; }
start: { x = 0; o = fopen("out.txt", "w"); i = fopen("data.txt", "r"); fscanf(i, "%f %*s %d", &x, &g[0][1]); }
endeach: { fprintf(o, "%g\n", x); for (k = 0; k < 3; k++) { x += func(1, k / 3) + curveX(1, 0.5); } }
seed: 3
derivation length: 4
axiom: TWICE(Leaf(0, 1)) ?E(1, 1) [?(2, 0.5) B $] ?E.space(1, 0) F
Leaf(age, ...) > Leaf(area = a, ...) : age < f(2) { record log(age, a); } --> Leaf(age = age + 1, ...) [+F%F] : 2
?E(a, b) < F --> F(bran(2, 3)) @L("%g", biran(3, 0.5))
homomorphism
seed: 1
Leaf(...) --> {.f(area) +(nran(90, 9)) f f(g[age % 2][0])} @c
endlsystem
lsystem: 2
define: { external x; }
B : * { x = x + 1; } --> B ?P(0, 0)
endlsystem
"""
COMPANIONS = {
    "m.v": "angle factor: 8\ninitial line width: 0.1 s\ntropism: T: 0 -1 0 A: 30 E: 0.2\n"
    "function: a.func 9\ncurve: c.con\n",
    "a.func": "fver 1 1\nname: a\nsamples: 20\nflip: off\npoints: 4\n0 0\n0.3 1\n0.6 1 2\n1 0\n",
    "c.con": "version: 1.4\npoints: 2\ndimension: 4\ntype: bspline\n0 0 0 3\n3 4 0 3\n",
    "m.e": "executable: honda81 m.spec\ncommunication type: pipes\nturtle position: P:%.3f %g %e\n",
    "m.spec": "radius: 0.5\n3d case: on\n",
    "specifications": "m.l\n*\ngo:\n\tcpfg -w 1 2 -e m.e m.l m.v\n",
    "data.txt": "1.5 word 2\n",
}
SAMPLES = [*sorted(CASES.glob("*.l")), *catalogue.examples().values()]


def mutated(text, chance):
    pieces = re.findall(r"\w+|-->|\s|.", text)
    for _ in range(chance.choice([1, 1, 1, 2, 5])):
        here, size = chance.randrange(len(pieces) + 1), chance.choice([1, 1, 1, 3, 12])
        numbers = [index for index, piece in enumerate(pieces) if piece.isdigit()]
        match chance.randrange(7):
            case 0:
                del pieces[here : here + size]
            case 1:
                pieces[here:here] = pieces[here : here + size] * chance.choice([1, 2, 150])
            case 2 | 3 if numbers:
                pieces[chance.choice(numbers)] = chance.choice(WORDS[WORDS.index("0") : WORDS.index("?E(1,0)")])
            case 4:
                there = chance.randrange(len(pieces) + 1)
                pieces[here:here] = pieces[there : there + size]
            case _:
                pieces[here : here + chance.randrange(2)] = [chance.choice(WORDS)]
    return "".join(pieces)


def attempt(seed, folder):
    """Whether the mutant ran to its end. Any outcome but that or a `lsys.Error` raises."""
    chance = random.Random(seed)
    files = {"m.l": KITCHEN if chance.random() < 0.5 else chance.choice(SAMPLES).read_text(), **COMPANIONS}
    victim = chance.choice([*files, *["m.l"] * 12])
    files[victim] = mutated(files[victim], chance)
    for name, text in files.items():
        data = text.encode(chance.choice(["utf-8"] * 9 + ["utf-16"]))
        (folder / name).write_bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.005 else data)
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", lsys.ModelWarning)
        try:
            model = lsys.load(folder / "m.l", limits=LIMITS)
            if seed % 5 == 0:
                loaded_model_of(model).executable.optimise()
            run = model.start(chance.choice([None, 1]))
            run.step(min(run.length, 8))
            return bool([str(run.string), run.homomorphism(), run.scene().shapes.triangles, run.warnings, run.firings])
        except lsys.Error as fault:
            if "error: " not in str(fault):
                raise
            return False


if __name__ == "__main__":
    deadline, first = time.monotonic() + float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1000
    seed, ran, failed = first, 0, 0
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as scratch:
        while time.monotonic() < deadline:
            Path(scratch, ".seed").write_text(str(seed))  # left behind by a crash
            faulthandler.dump_traceback_later(120, exit=True)
            try:
                ran += attempt(seed, Path(scratch))
            except Exception:
                failed += 1
                print(f"seed {seed}:", traceback.format_exc(-3), flush=True)
            seed += 1
    print(f"{seed - first} mutants, of which {ran} ran to their end and {failed} raised something else")
    sys.exit(failed > 0)
