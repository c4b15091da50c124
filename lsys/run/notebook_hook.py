"""The function by which a `Run` shows itself in Jupyter.

Drawing belongs to `lsys.view`, which this package must not import. So `lsys/__init__.py`, which stands above both,
sets the function here.
"""

from collections.abc import Callable
from typing import Any

run_as_html: Callable[[Any], str]  # takes a Run
