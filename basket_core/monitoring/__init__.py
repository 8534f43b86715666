"""A running trial → its interim analyses and its forecast."""
