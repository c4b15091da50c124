"""Writes pictures and films with no display, for `lsys render`, `lsys.render` and the final picture of `lsys run`.

Start with `rendering`. It takes a request from `render_options`, keeps the steps in a `frame_store`, and has each step
drawn by a child process (`render_process`, which runs `vtk_renderer`). `layout` places the frames, captions and legend
on a page, which `picture` or `film` then writes.
"""
