"""The declarations of the turtle's commands are consistent."""

from collections import Counter

from lsys.turtle.commands import COMMANDS, Group


def test_no_two_commands_share_a_spelling():
    uses = Counter()
    for command in COMMANDS.values():
        uses.update(command.spellings.split())
    assert [spelling for spelling, count in uses.items() if count > 1] == []


def test_turns_have_one_symbol():
    """The walk obeys a turn only on its fast path, which reads one symbol at a time."""
    for command in COMMANDS.values():
        if command.group == Group.TURN:
            assert all(len(spelling) == 1 for spelling in command.spellings.split())
