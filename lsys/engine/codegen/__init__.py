"""Generates the LLVM IR of a model.

Start reading at `passes.py`, the loop over the string. It calls `rules.py` to match a production and apply it, and
`rules.py` calls `contexts.py` to find the neighbours that a left or right context is matched against.

A function here does not do what its name says: it *emits the code* that will. By convention its first argument is
`f`, the `Routine` (an LLVM function) that is being written. A plain `if` decides what is emitted, while
`with f.when(...)` emits a test that is made when the code runs. `emit.py` and `unit.py` define these tools.
"""
