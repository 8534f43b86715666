"""Bytes become a grid of cells, one format a file."""
