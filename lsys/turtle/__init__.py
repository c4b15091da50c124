"""The turtle: frames and shapes, as arrays, from a string of modules."""
