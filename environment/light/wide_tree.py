"""A bounding volume hierarchy with eight children to a node, which a ray tests at once with vector instructions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector
from lsys.jit.kernel import kernel, part
from lsys.jit.vector_instructions import (
    LANES,
    fill_lanes,
    less_or_equal_mask,
    load_lanes,
    max_lanes,
    min_lanes,
    multiply_lanes,
    store_lanes,
    subtract_lanes,
)

from ..spatial import bvh
from ..spatial.bvh import BoundingBoxes, Tree, is_leaf, right_child

WIDTH = LANES
STACK_SIZE = 1024  # seven for each level of the deepest tree that 63-bit Morton codes and 2^31 items can make

# A box has six planes: low x, y and z, and then high x, y and z.
_PLANES = 6
_FIRST_HIGH_PLANE = 3

_PADDING = 1e-6  # covers the rounding of boxes and rays to 32 bits, in a scene of size 1
_FAR_AWAY = 1e9
_TINY_SLOPE = 1e-20  # replaces a smaller part of a direction, so that its inverse fits in 32 bits
_NO_SLOT = -1


class WideTree(NamedTuple):
    """The nodes of a wide tree. The root is at row 0. Each node has WIDTH slots for children."""

    planes: NDArray[np.float32]  # by node, plane and slot: the children's boxes
    children: NDArray[np.int32]  # by node and slot: a node's row, or ~i, which is negative, for item i


class AxisRay(NamedTuple):
    """A ray along one axis, prepared for testing many boxes."""

    origin: np.float32
    inverse_direction: np.float32
    near_plane: int  # the plane of a box that the ray reaches first
    far_plane: int


PreparedRay = tuple[AxisRay, AxisRay, AxisRay]


def build_wide_tree(boxes: BoundingBoxes) -> WideTree:
    """Build the tree over finite boxes that lie within about 1 of the origin."""
    most_nodes = len(boxes.low) + 1
    tree = WideTree(
        planes=np.empty((most_nodes, _PLANES, WIDTH), np.float32),
        children=np.empty((most_nodes, WIDTH), np.int32),
    )
    binary_roots = np.zeros(most_nodes, np.int64)
    count = _collapse(bvh.build(boxes), binary_roots, tree)
    return WideTree(planes=tree.planes[:count], children=tree.children[:count])


@kernel
def _collapse(binary: Tree, binary_roots: NDArray[np.int64], tree: WideTree) -> int:
    """Fill a wide tree from a binary tree, breadth first, and return the number of wide nodes.

    `binary_roots` is working space: for each wide node, the row of the binary node that it stands for.
    """
    count = 1
    row = 0
    while row < count:
        slots = tree.children[row]
        used = _choose_children(binary, binary_roots[row], slots)
        for slot in range(used):
            node = binary[slots[slot]]
            for axis in range(3):
                tree.planes[row, axis, slot] = node["low"][axis] - _PADDING
                tree.planes[row, _FIRST_HIGH_PLANE + axis, slot] = node["high"][axis] + _PADDING
            if is_leaf(node):
                slots[slot] = ~node["item"]
            else:
                binary_roots[count] = slots[slot]
                slots[slot] = count
                count += 1
        for slot in range(used, WIDTH):  # no ray enters a box that is inside out
            for axis in range(3):
                tree.planes[row, axis, slot] = _FAR_AWAY
                tree.planes[row, _FIRST_HIGH_PLANE + axis, slot] = -_FAR_AWAY
        row += 1
    return count


@part
def _choose_children(binary: Tree, root: int, slots: Any) -> int:
    """Fill `slots` with the rows of up to WIDTH binary nodes that together cover `root`, and return how many.

    Starting with the root, the node with the largest surface is replaced by its two children until the slots are full.
    """
    if len(binary) == 0:
        return 0
    slots[0] = root
    used = 1
    while used < WIDTH:
        largest = _NO_SLOT
        largest_surface = -1.0
        for slot in range(used):
            node = binary[slots[slot]]
            if not is_leaf(node) and _half_surface(node) > largest_surface:
                largest = slot
                largest_surface = _half_surface(node)
        if largest == _NO_SLOT:
            break
        parent = slots[largest]
        slots[largest] = parent + 1
        slots[used] = right_child(binary, parent)
        used += 1
    return used


@part
def _half_surface(node: Any) -> float:
    x: float = node["high"][0] - node["low"][0]
    y: float = node["high"][1] - node["low"][1]
    z: float = node["high"][2] - node["low"][2]
    return x * y + y * z + z * x


@part
def prepare_ray(origin: Vector, direction: Vector) -> PreparedRay:
    """Compute once what every box test of a ray needs."""
    return (
        _prepare_axis(origin, direction, axis=0),
        _prepare_axis(origin, direction, axis=1),
        _prepare_axis(origin, direction, axis=2),
    )


@part
def _prepare_axis(origin: Vector, direction: Vector, axis: int) -> AxisRay:
    slope = direction[axis] if abs(direction[axis]) > _TINY_SLOPE else _TINY_SLOPE
    inverse_direction = np.float32(1 / slope)
    near_plane = axis
    far_plane = _FIRST_HIGH_PLANE + axis
    if inverse_direction < 0:
        near_plane, far_plane = far_plane, near_plane
    return AxisRay(
        origin=np.float32(origin[axis]),
        inverse_direction=inverse_direction,
        near_plane=near_plane,
        far_plane=far_plane,
    )


@part
def children_hit(tree: WideTree, row: int, ray: PreparedRay, reach: float, entry_distances: Any) -> int:
    """A mask with a bit for each child of a node whose box the ray enters within `reach`. This is the slab test.

    `entry_distances` receives, for each slot, the distance at which the ray enters the box.
    """
    enters = fill_lanes(0.0)
    leaves = fill_lanes(reach)
    for axis_ray in ray:
        enters = max_lanes(_distances_to_plane(tree, row, axis_ray.near_plane, axis_ray), enters)
        leaves = min_lanes(_distances_to_plane(tree, row, axis_ray.far_plane, axis_ray), leaves)
    store_lanes(entry_distances, 0, enters)
    mask: int = less_or_equal_mask(enters, leaves)
    return mask


@part
def _distances_to_plane(tree: WideTree, row: int, plane: int, ray: AxisRay) -> Any:
    """A vector with the distance along the ray to one plane of each child's box."""
    coordinates = load_lanes(tree.planes, (row * _PLANES + plane) * WIDTH)
    return multiply_lanes(subtract_lanes(coordinates, fill_lanes(ray.origin)), fill_lanes(ray.inverse_direction))
