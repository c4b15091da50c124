"""What the tests share: short ways to run a model, the oracle, and generators of models."""
