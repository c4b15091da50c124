"""Semantic analysis: checks a syntax tree, and makes a `Program` of it.

Start with `resolver`, which runs the other parts in order:

- `scopes` gives each variable its storage.
- `rule_builder` makes rules of productions, with `patterns` for the matched modules and `module_fields` for arguments.
- `checks` checks statements and expressions, and `model_checks` checks the model as a whole.

Before that, `data_arrays` reads the files of a model's `data` lines, with `data_reader` and `data_tables`.
"""
