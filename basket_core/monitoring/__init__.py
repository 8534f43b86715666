"""A running trial → its looks and its forecast."""
