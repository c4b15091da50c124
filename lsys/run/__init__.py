"""Models, and runs of them."""
