"""Experiments: a model run many times, over parameters and replicates."""
