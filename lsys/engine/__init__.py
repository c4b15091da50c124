"""Compiles a `Program` to machine code and runs it on strings of modules."""
