"""Compares a run of lsys with the oracle after every step, and says which features the model has covered."""

import numpy as np

from support.oracle_strings import same_string, spelled


def assert_close(actual, expected, what):
    np.testing.assert_allclose(np.ravel(actual), np.ravel(expected), rtol=1e-9, atol=1e-12, err_msg=what)


def assert_same_state(run, oracle):
    assert (run.steps_done, run.finished) == (oracle.steps_done, oracle.finished)
    for actual, expected in ((run.string, oracle.string), (run.homomorphism(), oracle.homomorphism())):
        assert same_string(str(actual), spelled(expected)), f"step {run.steps_done}:\n{actual}\n{spelled(expected)}"
    assert run.globals.keys() == oracle.globals.keys(), f"{list(run.globals)}\n{list(oracle.globals)}"
    for name, expected in oracle.globals.items():
        assert_close(run.globals[name], expected, name)
    for name, expected in oracle.tables.items():
        assert_close(run.tables[name].to_numpy(), expected, name)


def assert_same_derivation(run, oracle):
    """Take both from the axiom to the end."""
    assert_same_state(run, oracle)
    while not oracle.finished:
        run.step()
        oracle.step()
        assert_same_state(run, oracle)


def covered_features(oracle):
    """The names of the features that a finished derivation has used. A production counts only if it was applied."""
    file = oracle.file
    applied = _applied(oracle, file.systems + file.libraries)
    patterns = [module for rule in applied for module in (*rule.left, *rule.predecessor, *rule.right)]
    arguments = [argument for module in patterns for argument in module.arguments]
    function_libraries = {name: function.library for name, function in file.functions.items()}
    used = {
        "module": any(module.declared for module in patterns),
        "named field": any(argument.field for argument in arguments),
        "attach": file.attachments,
        "library": file.libraries,
        "library production": _applied(oracle, file.libraries),
        "library decomposition": _applied(oracle, file.libraries, sections=["decomposition"]),
        "library function": any(function_libraries[name] is not None for name in oracle.code.called),
        "replaced default function": any(f"unused_{name}" in file.functions for name in oracle.code.called),
        "context": any(rule.left or rule.right for rule in applied),
        "branch": any(module.name == "[" for module in oracle.string),
        "decomposition": _applied(oracle, file.systems + file.libraries, sections=["decomposition"]),
        "sub-L-system": _applied(oracle, file.systems[1:]),
    }
    return oracle.events | {name for name, is_used in used.items() if is_used}


def _applied(oracle, systems, sections=("growth", "decomposition", "homomorphism")):
    productions = [rule for system in systems for section in sections for rule in getattr(system, section).productions]
    return [rule for rule in productions if id(rule) in oracle.fired]
