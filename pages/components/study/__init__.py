"""The editors of a study, and the questions that the Simulation and Calibration pages put to it."""
