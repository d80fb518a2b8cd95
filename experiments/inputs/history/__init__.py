"""Failure records as people keep them.

A file becomes a grid of cells, then a sheet with named columns, then a table of lives.
"""
