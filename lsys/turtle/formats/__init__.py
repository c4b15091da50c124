"""vlab's files."""
