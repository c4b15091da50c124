"""Runs compiled code, and owns all that one run has: its string, memory, tables, random streams and files.

Start reading at `machine.py`. Before each pass it consults three optimisations, none of which changes a result:
`link_table.py`, `active_set.py` and `parallel_step.py`.
"""
