"""Tracks nested `#if` ... `#endif` groups, to tell which lines are skipped."""

from __future__ import annotations

from collections.abc import Callable

from lsys.errors import error
from lsys.language.preprocess.tokens import Token

_OPENING_DIRECTIVES = ("if", "ifdef", "ifndef")
CONDITIONAL_DIRECTIVES = (*_OPENING_DIRECTIVES, "elif", "else", "endif")


class _OpenGroup:
    """A group whose `#endif` has not been reached yet."""

    def __init__(self, opening: Token, *, is_skipped: bool) -> None:
        self.opening = opening  # the name of the directive that opened the group
        self.branch_is_taken = False  # about the branch that is being read
        self.skips_later_branches = is_skipped
        self.has_else = False


class ConditionalGroups:
    """The groups that are open at the current line of one file."""

    def __init__(self) -> None:
        self._stack: list[_OpenGroup] = []

    @property
    def is_skipping(self) -> bool:
        """Whether the current line is in a branch that is not taken."""
        return bool(self._stack) and not self._stack[-1].branch_is_taken

    def apply(self, directive: Token, test_condition: Callable[[], bool]) -> None:
        """Carry out one of the `CONDITIONAL_DIRECTIVES`.

        `test_condition` is called only if the branch could be taken, because a skipped condition need not be valid.
        """
        if directive.text in _OPENING_DIRECTIVES:
            self._stack.append(_OpenGroup(directive, is_skipped=self.is_skipping))
        elif not self._stack:
            raise error(directive.at, f"#{directive.text} without #if")
        if directive.text == "endif":
            self._stack.pop()
            return

        group = self._stack[-1]
        if group.has_else:
            raise error(directive.at, f"#{directive.text} after #else")
        group.has_else = directive.text == "else"
        group.branch_is_taken = not group.skips_later_branches and test_condition()
        if group.branch_is_taken:
            group.skips_later_branches = True

    def check_all_closed(self) -> None:
        if self._stack:
            opening = self._stack[-1].opening
            raise error(opening.at, f"this #{opening.text} has no #endif")
