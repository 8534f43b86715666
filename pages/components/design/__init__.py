"""The controls that only the Design page uses."""
