"""A new anticancer therapy ends what the trial can learn from a patient."""

from dataclasses import replace

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, Message
from basket_core.intake.subjects.cut import until
from basket_core.intake.subjects.patient_dates import FIRST_OR_LAST, OR_UNKNOWN, DateReader, Days
from basket_core.intake.subjects.patient_rows import cells_of, cells_with, place_of
from basket_core.intake.values.follow_up_words import is_filler
from basket_core.trials.trial import Scans

AFTER_NEW_THERAPY = "after a new therapy"


def until_new_therapy(scans: Scans, name: str, dates: DateReader) -> Scans:
    """Without the assessments and deaths after the day in this column. The scans must be timed."""
    known, findings, cut = scans.follow_up, dates.findings, dates.options.cut_date
    day = _first_therapy(scans, name, dates)
    if cut is not None:
        day = np.where(day > cut.toordinal(), np.nan, day)
    kept = until(scans, day, np.ones(dates.size, dtype=bool), AFTER_NEW_THERAPY, findings)
    if not kept.state.size:
        findings.problems.append(
            Message(
                f'Every assessment follows the day in "{name}". Name the right column with ',
                Cure("new_therapy"),
                ".",
            )
        )
        return scans
    death = None if known.death is None else np.where(known.death > day, np.nan, known.death)
    if count := int((~np.isnan(day)).sum()):
        findings.warnings.append(
            f'By column "{name}", {counted(count, "patient")} began a new therapy. Their later assessments and deaths are left out.'
        )
    return replace(kept, follow_up=replace(known, death=death, new_therapy=day))


def _first_therapy(scans: Scans, name: str, dates: DateReader) -> Floats:
    known, everyone = scans.follow_up, np.ones(dates.size, dtype=bool)
    possible = Days(dates.no_days if known.start is None else known.start, dates.no_days)
    cells = dates.column(name, possible, everyone)
    dates.note_fillers(cells)
    # A word such as "Yes" tells of a therapy without its day, so it is asked about as an impossible date is.
    unreadable = ~cells["is_date"].to_numpy() & ~cells_with(cells, is_filler)
    dates.check_readable(cells[unreadable], everyone)
    cells = cells[cells["is_date"]]
    if (unplaced := cells["first"].isna().to_numpy() | possible.excludes(cells)).any():
        column, rows = place_of(cells[unplaced])
        cause = f"{column} has a day in {rows} that lies before the patient's start, or needs a start that they lack"
        cure = Message(f"{cause}. Correct it", OR_UNKNOWN)
        dates.ask(dates.options.odd_dates is None, cure, f"{cause}. It is left out.")
        cells = cells[~unplaced]
    days = dates.settled(cells, "new therapy", None, everyone, "first")
    if dates.options.conflicts is None:
        assert scans.day is not None
        day = np.floor(scans.day)
        within = scans.any((day > days.first[scans.patient]) & (day <= days.last[scans.patient]))
        if known.death is not None:
            within |= (known.death > days.first) & (known.death <= days.last)
        if len(partial := cells_of(cells, within)):
            column, rows = place_of(partial)
            dates.findings.problems.append(
                Message(
                    f"{column} has {quoted(partial['text'].unique(), 3)} in {rows}, which may be before or after an assessment "
                    "or a death. Complete it, or say which of its days to take with ",
                    FIRST_OR_LAST,
                    ".",
                )
            )
    return days.last if dates.options.conflicts == "last" else days.first
