"""Time and peak memory of reading a synthetic trial. Fails if either grows clearly faster than the rows.

Run as `python -m benchmarks.intake`, on Linux or macOS. Each reading has a fresh process. Time is processor
time, which other work on the machine disturbs less than the clock. Memory is the peak above that of reading a
tiny file, for this process and a workbook's own reading process together.
"""

import csv
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path
from random import Random
from typing import NamedTuple

import psutil
import xlsxwriter

from basket_core.intake.reader import read_trial
from basket_core.trials.trial import STATES

TINY, SMALL, LARGE = 50, 50_000, 500_000
SCANS_A_PATIENT = 5
ALLOWED_GROWTH = 1.5 * LARGE / SMALL


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def synthetic_rows(count: int) -> Iterator[list[str]]:
    rng = Random(1)
    yield ["Cohort", "Subject ID", "Site", "Visit", "Scan date", "Overall response"]
    for row in range(count):
        patient, scan = divmod(row, SCANS_A_PATIENT)
        day = date(2022, 1, 3) + timedelta(patient % 900 + 42 * scan)
        who = [f"Cohort {patient % 20}", f"S-{patient:06d}", f"Site {patient % 37}"]
        yield [*who, f"Week {6 * scan + 6}", day.isoformat(), rng.choice(STATES)]


def write(path: Path, count: int) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(synthetic_rows(count))
        return
    if path.suffix in (".json", ".ndjson"):
        names, *rows = synthetic_rows(count)
        about = {"datasetJSONVersion": "1.1.0", "records": count, "columns": [{"name": one} for one in names]}
        parts = [about | {"rows": rows}] if path.suffix == ".json" else [about, *rows]
        path.write_text("\n".join(map(json.dumps, parts)), encoding="utf-8")
        return
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(synthetic_rows(count)):
            sheet.write_row(number, 0, row)


def _read(path: Path, count: int) -> float:
    """The processor time of one reading."""
    before = sum(os.times()[:4])
    if (used := read_trial(path).source.account.used) != count:
        raise RuntimeError(f"{used:,} of {count:,} rows were used.")
    return sum(os.times()[:4]) - before


def _resident(process: psutil.Process) -> int:
    try:
        # A child that has not yet started its own program shows its parent's memory.
        children = [child for child in process.children() if child.cmdline() != process.cmdline()]
        return sum(one.memory_info().rss for one in [process, *children])
    except psutil.NoSuchProcess:
        return 0


def measure(path: Path, count: int) -> Cost:
    write(path, count)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        process, peak = psutil.Process(fresh.submit(os.getpid).result()), 0
        reading = fresh.submit(_read, path, count)
        while not reading.done():
            peak = max(peak, _resident(process))
            time.sleep(0.01)
        return Cost(reading.result(), peak / 2**20)


def main() -> int:
    print(f"{'format':<8}{'rows':>9}{'seconds':>10}{'peak MB':>10}")
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("csv", "json", "ndjson", "xlsx"):
            tiny, *costs = (
                measure(Path(folder) / f"trial.{ending}", count) for count in (TINY, SMALL, LARGE)
            )
            small, large = (Cost(cost.seconds, cost.megabytes - tiny.megabytes) for cost in costs)
            for count, cost in (SMALL, small), (LARGE, large):
                print(f"{ending:<8}{count:>9,}{cost.seconds:>10.2f}{cost.megabytes:>10.0f}")
            # Below these floors a measurement is mostly noise, and would inflate the ratio.
            growth = large.seconds / max(small.seconds, 0.1), large.megabytes / max(small.megabytes, 20)
            print(f"{'':<8}{f'×{LARGE // SMALL}':>9}{f'×{growth[0]:.1f}':>10}{f'×{growth[1]:.1f}':>10}")
            failed |= max(growth) > ALLOWED_GROWTH
    if failed:
        print(f"Time or memory grew more than {ALLOWED_GROWTH:g} times.", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
