"""lsys against cpfg itself, on generated models.

LSYS_CPFG is the path of the cpfg program, and LSYS_CPFG_MODELS the number of models.
"""

import os
import re
import subprocess
from pathlib import Path
from random import Random

import pytest

import lsys

from support.generated_models import classic_model
from support.oracle_strings import same_string

CPFG = os.environ.get("LSYS_CPFG")
MODELS = int(os.environ.get("LSYS_CPFG_MODELS", "50"))

pytestmark = [
    pytest.mark.skipif(not CPFG, reason="LSYS_CPFG does not name a cpfg program"),
    pytest.mark.filterwarnings("ignore::lsys.ModelWarning"),
]


def cpfg_string(folder, *options):
    """What cpfg derives from model.l and model.v in `folder`, and what it prints."""
    program, output = Path(CPFG).absolute(), folder / "out.str"
    (folder / "black.map").write_bytes(bytes(3 * 256))
    output.unlink(missing_ok=True)
    path = f"{program.parent}{os.pathsep}{os.environ['PATH']}"  # it looks for its preprocessor there
    done = subprocess.run(
        [program, "-g", "-m", "black.map", *options, "-str", output.name, "model.l", "model.v"],
        cwd=folder,
        env=os.environ | {"PATH": path, "QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=10,
        check=True,
    )
    assert output.exists(), done.stdout + done.stderr
    return output.read_text().replace("\n", ""), done.stdout + done.stderr


@pytest.mark.parametrize("seed", range(MODELS))
def test_generated_model_gives_cpfgs_strings(seed, tmp_path):
    model = classic_model(Random(seed), turtle=seed % 4 == 3)
    (tmp_path / "model.l").write_text(model.text)
    (tmp_path / "model.v").write_text(model.view)
    run = lsys.load(tmp_path / "model.l", view=tmp_path / "model.v").start().finish()
    comparisons = [(run.string, [])]
    # With -homo, cpfg fails at a `?`, and does not restart the homomorphism's own random stream as it does to draw.
    drawings = re.findall(r"(?si)homomorphism.*?endlsystem", model.text)
    if drawings and "seed" not in str(drawings).lower() and "?" not in f"{run.string}{run.homomorphism()}":
        comparisons.append((run.homomorphism(), ["-homo"]))
    for actual, options in comparisons:
        expected, messages = cpfg_string(tmp_path, *options)
        assert same_string(str(actual), expected), f"{model.text}\nlsys: {actual}\ncpfg: {expected}\n{messages}"
