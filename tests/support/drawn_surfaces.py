"""Measures of what the turtle has drawn, by brute force. They share no code with the walk server."""

import re

import numpy as np

BIRTH, DEATH, TIMER, EDGE, FORK, CONTACT, MEETING, LANDING = range(8)


def points_of(rows):
    """The positions in the rows of a table, or in records of the string."""
    return np.column_stack([rows["x"], rows["y"], rows["z"]])


def lengths(vectors):
    return np.sqrt(np.einsum("...a,...a", vectors, vectors))


def shares_along(points, starts, ends):
    """For each point and each line, the share of the line at which it is nearest to the point."""
    lines = ends - starts
    products = np.einsum("pla,la->pl", points[:, None] - starts, lines)
    return np.clip(products / lengths(lines) ** 2, 0, 1)


def distances_to_lines(points, starts, ends):
    shares = shares_along(points, starts, ends)
    return lengths(points[:, None] - starts - shares[..., None] * (ends - starts))


def distances_to_triangles(points, triangles):
    """An array with a row for each point and a column for each triangle."""
    origins = triangles[:, 0]
    sides = triangles[:, 1:] - origins[:, None]
    offsets = points[:, None] - origins
    weights = np.einsum("pta,tas->pts", offsets, np.linalg.pinv(sides), optimize=True)
    is_over = (weights.min(axis=2) >= 0) & (weights.sum(axis=2) <= 1)
    normals = np.cross(sides[:, 0], sides[:, 1])
    heights = np.abs(np.einsum("pta,ta->pt", offsets, normals)) / lengths(normals)
    to_edges = [distances_to_lines(points, triangles[:, index - 1], triangles[:, index]) for index in range(3)]
    return np.where(is_over, heights, np.min(to_edges, axis=0))


def heights_over_stems(points, segments):
    """How far each point is outside the side of each segment. It is negative inside."""
    shares = shares_along(points, segments["start"], segments["end"])
    radii = segments["start_radius"] + shares * (segments["end_radius"] - segments["start_radius"])
    return distances_to_lines(points, segments["start"], segments["end"]) - radii


def areas(triangles):
    return lengths(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])) / 2


def triangles_of(shapes, owners):
    """The corners of the triangles that these modules have drawn, without those that have no area."""
    triangles = shapes.triangles
    corners = triangles["corners"][np.isin(triangles["owner"], owners)]
    corners = corners[np.isfinite(corners).all(axis=(1, 2))]
    longest = lengths(corners - np.roll(corners, 1, axis=1)).max(axis=1, initial=0)
    return corners[areas(corners) > 1e-9 * longest**2]


def distances_to_module(points, shapes, owner):
    """How far each point is from the surface of what one module has drawn."""
    segments = shapes.segments[shapes.segments["owner"] == owner]
    to_stems = np.abs(heights_over_stems(points, segments))
    to_blades = distances_to_triangles(points, triangles_of(shapes, owner))
    return np.hstack([to_stems, to_blades]).min(axis=1, initial=np.inf)


def outline_of(triangles, crack):
    """The starts and ends of the edges along which no other edge runs, exactly or within `crack`."""
    starts = triangles.reshape(-1, 3)
    ends = np.roll(triangles, -1, axis=1).reshape(-1, 3)
    _, which, counts = np.unique(starts + ends, axis=0, return_inverse=True, return_counts=True)
    starts = starts[counts[which] == 1]
    ends = ends[counts[which] == 1]
    is_free = (distances_to_lines((starts + ends) / 2, starts, ends) < crack).sum(axis=1) == 1
    return starts[is_free], ends[is_free]


def positions_in_string(string, name):
    """Where the modules of a declared name are in the string. Its other modules must be declared, or single symbols."""
    modules = re.findall(r"((?<!@)[A-Z][a-z]+|\S)(?:\([^)]*\))?", str(string))
    assert len(modules) == len(string)
    return np.flatnonzero(np.array(modules) == name)
