"""Geometry that knows nothing of strings or of the turtle.

Start with `shapes`, the arrays in which drawn shapes are kept. `vectors` has the arithmetic for kernels. `triangles`,
`tubes` and `patches` turn polygons, generalised cylinders and bicubic patches into triangles, with the help of
`circles` and `facets`. `meshes` turns all shapes into the lines and triangles that pictures and exports use.
`holes` cuts the clear parts of textures out of shapes for servers, with the help of `masks` and `clipping`.
"""
