"""The address of the size search, which is a part of the Calibration page."""

from pages.components import frame, size_search
from pages.components.study_bar import open_mode

frame.show("Sample size", None, lambda: open_mode("calibration", size_search.NAME))
