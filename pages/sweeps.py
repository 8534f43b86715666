"""The address of the sweeps, which are a part of the simulation page."""

from pages.components import frame
from pages.components.study import sweeping
from pages.components.study.study_bar import open_mode

frame.show("Sweeps", None, lambda: open_mode("simulation", sweeping.NAME))
