"""Models, and runs of them.

`Model` and `Run` are what users see. Each wraps an internal object, which the other packages work with:
`LoadedModel` and `Derivation`. Start reading at `building.py`, which makes a model from its files, and then
`derivation.py`, which has the step loop. `bundle.py` packs a model's files, and `checkpoint.py` saves a run.
"""
