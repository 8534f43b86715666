"""Time and peak memory of refusing files that are past a limit. Fails if one is read, or costs too much.

Run as `python -m benchmarks.refusals [WORD]`, on Linux; a word picks the files whose names have it. Each file has a fresh
process. Time is processor time. Memory is the peak above that of start-up, and the process can take no more than the cap.
"""

import json
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from basket_core.errors import InputError
from basket_core.intake.reader import read_trial
from basket_core.saved import read_result
from basket_core.simulation.study_file import read_study

MOST_SECONDS, MOST_MEMORY = 20, 2**30
HEADER = "basket,patient,visit,response"
ABOUT = '"datasetJSONVersion":"1.1.0","columns":' + json.dumps([{"name": name} for name in HEADER.split(",")])
RESULT = '{"format":1,"kind":"simulation",'


def _numbered(pattern: str, count: int) -> str:
    return "".join(map(pattern.format, range(count)))


def _distinct_rows(before: str, after: str) -> str:
    return _numbered(before + ",".join(f"{digit}{{0}}" for digit in range(1, 10)) + after, 2_100_000)


STUDIES: dict[str, Callable[[], str]] = {
    "a long dotted key": lambda: "a." * 40_000 + "a = 1",
    "a long header": lambda: "[" + "a." * 2_400_000 + "a]",
    "a long key in an inline table": lambda: "x = {" + '"a" . ' * 800_000 + "a = 1}",
    "many keys of 100 parts": lambda: _numbered("{}" + ".a" * 99 + "=1\n", 23_000),
    "many headers of 4 parts": lambda: _numbered("[{:x}.a.a.a]\n", 350_000),
    "as many dotted keys as are parsed": lambda: _numbered("{:x}.a.a.a.a.a.a.a=1\n", 71_000) + "[z]",
    "many unknown keys": lambda: _numbered("k{:x}=1\n", 550_000),
    "many wrong values": lambda: "methods = [" + "1," * 2_490_000 + "]",
    "as many wrong values as are parsed": lambda: "methods = [" + "1," * 999_000 + "]",
    "many empty tables": lambda: "scenarios = [" + "{}," * 490_000 + "]",
    "deep lists": lambda: "x = " + "[" * 400_000,
    "a long number": lambda: "seed = 0x" + "f" * 4_900_000,
}
RESULTS: dict[str, Callable[[], str]] = {
    "many empty lists": lambda: RESULT + '"x":[' + "[]," * 33_000_000 + "0]}",
    "many unknown keys": lambda: RESULT + _numbered('"k{:x}":0,', 8_000_000) + '"x":0}',
    "as many unknown keys as are parsed": lambda: RESULT + _numbered('"k{:x}":0,', 999_000) + '"x":0}',
    "as many texts as are parsed": lambda: RESULT + '"x":[' + '"ab",' * 11_999_000 + "0]}",
    "as many empty records as are parsed": lambda: RESULT + '"results":[' + "{}," * 999_000 + "{}]}",
}
TRIALS: dict[str, Callable[[], str]] = {
    "JSON, short rows": lambda: "{" + ABOUT + ',"rows":[' + "[1,1,1,1]," * 20_000_000 + "[1,1,1,1]]}",
    "JSON, 36 million rows first": lambda: (
        '{"records":1,"rows":[' + "[1]," * 36_000_000 + "[1]]," + ABOUT + "}"
    ),
    "JSON, distinct cells": lambda: '{"rows":[' + _distinct_rows("[", "],") + "[]]," + ABOUT + "}",
    "JSON, by lines": lambda: "{" + ABOUT + "}\n" + "[1,1,1,1]\n" * 20_000_000,
    "JSON, one row": lambda: "{" + ABOUT + ',"rows":[[' + "[]," * 66_000_000 + "1]]}",
    "JSON, metadata": lambda: "{" + ABOUT + ',"x":[' + "{}," * 66_000_000 + "1]}",
    "JSON, many keys": lambda: "{" + _numbered('"{:x}":0,', 17_000_000) + ABOUT + "}",
    "JSON, many cells": lambda: '{"rows":[' + ("[" + "1," * 1999 + "1],") * 51_000 + "[]]," + ABOUT + "}",
    "CSV, short rows": lambda: HEADER + "\n" + "A,1\n" * 50_000_000,
    "CSV, rows that end in CR": lambda: HEADER + "\r" + _distinct_rows("", "\r"),
    "CSV, one row": lambda: HEADER + "\n" + "ab," * 66_000_000,
    "CSV, one row on many lines": lambda: HEADER + "\n" + ("ab," * 100 + '"\n",') * 650_000,
    "CSV, wide rows": lambda: ("ab," * 130_000 + "\n") * 500,
    "CSV, many cells": lambda: ("1," * 1999 + "1\n") * 51_000,
    "CSV, not UTF-8": lambda: HEADER + "\nM\udce9lanome,1\n" + "ab,1\n" * 40_000_000,
    "CSV, one word, not UTF-8": lambda: HEADER + "\n" + "\udce0\udce1" * 95_000_000,
    "CSV, partly UTF-8": lambda: HEADER + "\nMélanome,1\n" + "ab\udce9,1\n" * 33_000_000,
}
KINDS: dict[str, tuple[Callable[[Path], Any], dict[str, Callable[[], str]]]] = {
    "Study": (read_study, STUDIES),
    "Result": (read_result, RESULTS),
    "Trial": (read_trial, TRIALS),
}


def _memory(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def _refuse(read: Callable[[Path], Any], path: Path) -> tuple[bool, float, int, str]:
    """Whether the file was refused, the seconds and bytes that this took, and what was said."""
    cap = _memory("VmData") + MOST_MEMORY
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    resident, start = _memory("VmRSS"), time.process_time()
    refused, said = False, "It was read."
    try:
        read(path)
    except InputError as error:
        refused, said = True, error.message[:200].replace("\n", " ")
    except MemoryError:
        said = "Out of memory."
    return refused, time.process_time() - start, _memory("VmHWM") - resident, said


def main(word: str = "") -> int:
    print(f"{'file':<46}{'MB':>7}{'seconds':>9}{'peak MB':>9}  answer")
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        for kind, (read, files) in KINDS.items():
            for name, text in files.items():
                if word not in (name := f"{kind}: {name}"):
                    continue
                size = path.write_bytes(text().encode(errors="surrogateescape"))
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                    refused, seconds, peak, said = fresh.submit(_refuse, read, path).result()
                print(
                    f"{name:<46}{size / 2**20:>7.1f}{seconds:>9.1f}{peak / 2**20:>9.0f}  {said[:70]}",
                    flush=True,
                )
                failed |= not refused or seconds > MOST_SECONDS
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
