"""Spatial indexes."""
