"""Names that `lsys.view` imports from here. They are defined in `lsys.geometry.meshes` and `lsys.turtle.scene`."""

from lsys.geometry.meshes import FARTHEST, Piece, PieceKind, in_32_bits, is_placed, line_widths
from lsys.turtle.scene import pieces_of, towards_viewpoint

__all__ = ["FARTHEST", "Piece", "PieceKind", "in_32_bits", "is_placed", "line_widths", "pieces_of", "towards_viewpoint"]
