"""The address of the sweeps, which are a part of the Simulation page."""

from pages.components import frame, sweeping
from pages.components.study_bar import open_mode

frame.show("Sweeps", None, lambda: open_mode("simulation", sweeping.NAME))
