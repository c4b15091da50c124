"""The `touch` server, with which animals cross between components that touch.

Start with `touch.py`, which reads the requests and writes the responses. `contacts.py` finds what touches what.
"""

from .touch import Touch

__all__ = ["Touch"]
