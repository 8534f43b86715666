"""The Design page's inputs, its answer and its saved state."""
