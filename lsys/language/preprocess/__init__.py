"""The C preprocessor that model files and view files go through.

Start with `preprocessor.py`, which reads a file line by line and carries out its directives. `tokens.py` splits text
into tokens that remember where they were written, `macros.py` expands macros, `conditional_groups.py` tracks nested
`#if` groups, and `conditions.py` evaluates their conditions.
"""
