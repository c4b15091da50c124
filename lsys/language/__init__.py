"""Turns the text of a model into a checked `Program`.

The stages are `preprocess` (macros and includes), `grammar` (text to a syntax tree), `semantics` (the tree to a
`Program`) and `lint` (warnings about a valid model). Start with `syntax` and `program`, which define what the stages
pass on. The other modules hold parts of the language that the engine and the turtle also need.
"""
