"""`python -m lsys`, which is the same as the `lsys` command."""

from lsys.cli import main

main()
