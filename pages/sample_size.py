"""The address of the size search, which is a part of the calibration page."""

from pages.components import frame
from pages.components.study import size_search
from pages.components.study.study_bar import open_mode

frame.show("Sample size", None, lambda: open_mode("calibration", size_search.NAME))
