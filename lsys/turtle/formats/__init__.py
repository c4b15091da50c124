"""Readers for vlab's view files, and for the files of palettes, splines, surfaces, textures and background scenes.

Start with `view_file`. It has `view_commands` cut the text into commands, and hands each command to the module for
its subject.
"""
