"""Where the tests find their files."""

from pathlib import Path

TESTS = Path(__file__).parent.parent
ROOT = TESTS.parent
CASES = TESTS / "conformance" / "cases"
FIXTURES = TESTS / "fixtures"
