"""The checks that make a `Program`."""
