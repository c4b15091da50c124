"""The program that runs an installed server in a process of its own, for `--isolate`.

lsys starts it as `python -m lsys.protocol.python_server MODULE:CLASS`. The work is done in `arrow_child.py`, because
error messages tell lsys's code from the server's code by module name, and this module runs as `__main__`.
"""

import sys
from importlib.metadata import EntryPoint

from lsys.protocol.arrow_child import serve

if __name__ == "__main__":
    serve(EntryPoint(name="", value=sys.argv[1], group="").load)
