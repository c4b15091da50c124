"""The symbols that the turtle reads together as one command, such as `?P`, `@O`, `@Gs` and `~l`.

Each symbol of a sequence is stored as a module of its own, as in cpfg.
"""

PREFIXES = "?@~"
AT_GROUPS = "PTGDmb"  # without parameters, these take one more symbol after `@`
QUERIES = "PHLUQE"
SEQUENCE = rf"\?[{QUERIES}]|@[{AT_GROUPS}][A-Za-z]|[@~][A-Za-z]"


def symbols_of(name: str) -> list[str]:
    """The modules that a name such as "?E.sun" or "@Gc" stands for."""
    if name.startswith("?E."):
        return ["?", name[1:]]
    return list(name) if name.startswith(tuple(PREFIXES)) else [name]
