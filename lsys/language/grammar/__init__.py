"""The parser, which turns preprocessed text into the syntax tree of `lsys.language.syntax`.

Start with `parser.py`. It has `statements.py` split the text into statements, and parses each statement with one of
the pyparsing grammars: `production_grammar.py`, `declaration_grammar.py`, `block_grammar.py` and
`expression_grammar.py`. `combinators.py` holds the pieces that the grammars are built from.
"""
