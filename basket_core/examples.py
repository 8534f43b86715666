"""The example trials that ship with the product."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from basket_core.analysis.settings import Settings

DATA = Path(__file__).parent / "data"
TEMPLATE = """basket,patient,visit,response
Lung,001,1,SD
Lung,001,2,PR
Lung,002,1,PD
Ovarian,003,1,PR
Ovarian,003,2,CR
"""


@dataclass(frozen=True)
class Example:
    file: str
    label: str
    source: str
    p0: float
    method: str  # one that suits the file: a table of counts has no trajectories
    sizes: str | None = None  # a file of tumour sizes

    @property
    def path(self) -> Path:
        return DATA / self.file

    @property
    def sizes_path(self) -> Path | None:
        return DATA / self.sizes if self.sizes else None

    @property
    def settings(self) -> Settings:
        """Those that suit it: every example has a low p0, and nobody is scanned after PD."""
        return Settings(p0=self.p0, method=self.method, prior="centred", empty_rows="stay")


EXAMPLES = (
    Example(
        "synthetic.csv",
        "Synthetic example",
        "Synthetic tumour assessments and sizes of 131 patients in six baskets. No real patient is in it.",
        0.15,
        "trajectory",
        "synthetic_sizes.csv",
    ),
    Example(
        "vemurafenib.csv",
        "Vemurafenib",
        "Evaluable patients of Hyman et al. (2015), as tabulated by the R package basket. "
        "The p0 of 15% is the one that Zhou et al. (2025) use.",
        0.15,
        "orr-only",
    ),
    Example(
        "imatinib.csv",
        "Imatinib",
        "Clinical benefit in ten sarcomas, from Chugh et al. (2009), as tabulated by the R package bhmbasket. "
        "Their abstract has the same responders with slightly larger denominators. The p0 of 30% comes "
        "from a public reanalysis and was not checked against their article.",
        0.3,
        "orr-only",
    ),
    Example(
        "summit.csv",
        "SUMMIT",
        "Neratinib in HER2- and HER3-mutant cancers, from Hyman et al. (2018, Nature 554:189). Counts and the p0 "
        "of 10% follow the reanalysis in zabore/manuscript-code-repository and were not checked against the "
        "article's own table.",
        0.1,
        "orr-only",
    ),
)


# What `basketlab trial` writes for the design beside it; see docs/monitoring.md.
RUNNING = Example(
    "running.csv",
    "Running example",
    "A synthetic trial of five baskets, cut while it is running, with its design. No real patient is in it.",
    0.15,
    "trajectory",
)
RUNNING_DESIGN = DATA / "running.toml"
RUNNING_READING: dict[str, Any] = {"ongoing": {"status": ["ongoing"]}, "cut_date": "2020-12-31"}
