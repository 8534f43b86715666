"""Studies, their simulation, and the design questions."""
