"""Warnings about models that are valid, but probably do not do what their authors meant.

Start with `production_warnings.find`, which gives all the warnings, including those of `expression_warnings`.
"""
