"""Compiles a `Program` to machine code, and runs that code on strings of modules.

`codegen/` writes the code as LLVM IR, `compiler.py` assembles it, and `runtime/` runs it. The three share the block
of words that `state.py` lays out. Start reading at `runtime/machine.py`, which takes one step, and then at
`codegen/passes.py`, which generates that step.
"""
