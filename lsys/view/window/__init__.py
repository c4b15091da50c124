"""The interactive viewer of `lsys view`.

Start with `window`, which has the event loop and the keys. What the viewer knows needs no window: a `session` has the
`watched_model`, a `timeline` of its steps, and the `frame` that is shown. Only `window`, `scene_view` and `panels`
need OpenGL, and `display` first checks that a window can be opened.
"""
