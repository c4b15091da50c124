"""The turtle, which turns a string of modules into positions, directions and shapes, all as arrays.

Start with `commands` (what each module means), `walk` (the loop over the string) and `figure` (the interface for
Python). The walk draws simple shapes at once (`draw_commands`). For the other shapes it leaves marks (`marks`), from
which `cylinders`, `surfaces` and `labels` draw afterwards. `scene` gathers all that a picture needs. `formats` reads
vlab's view files and the files that they name.
"""
