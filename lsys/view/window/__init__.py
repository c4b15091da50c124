"""The interactive viewer. Only `stage`, `panels` and `window` need OpenGL."""
