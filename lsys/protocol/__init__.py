"""How a run exchanges `?E` modules with environment servers."""
