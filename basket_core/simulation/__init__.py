"""A design and its scenarios become operating characteristics."""
