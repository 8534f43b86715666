"""Workbooks, SAS, SPSS, Stata and Parquet files, read in a process of their own.

Their readers are compiled code, which a damaged file can crash, hang or fill memory with. Here that costs
one short-lived process and not the server. The file travels through pipes and is never on disk.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

from basket_core.errors import InputError
from basket_core.intake.formats.excel import read_workbook
from basket_core.intake.formats.grid import Parsed
from basket_core.intake.formats.parquet import read_parquet

MOST_MEMORY = 6 * 2**30
FORMAT_NAMES = {
    "workbook": "an Excel workbook",
    "xport": "a SAS transport file",
    "sas7bdat": "a SAS data set",
    "sav": "an SPSS file",
    "dta": "a Stata file",
    "parquet": "a Parquet file",
}


def _damaged(kind: str) -> InputError:
    return InputError(
        f"The file begins like {FORMAT_NAMES[kind]} but cannot be read: it is cut off, damaged, encrypted, too "
        "large or of another type. Export it again without a password, or save it as CSV."
    )


def read_binary(kind: str, content: bytes, encoding: str | None) -> Parsed:
    start = f"import sys; sys.path.append(sys.argv[1]); import {__name__} as reader; reader.serve()"
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", start, str(Path(__file__).parents[3])],
            input=pickle.dumps((kind, content, encoding)),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a library's complaint could quote a patient's row
            timeout=30 + len(content) / 200_000,
            check=True,
        )
    except subprocess.SubprocessError:
        raise _damaged(kind) from None
    answer = pickle.loads(done.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def serve() -> None:
    """The reading process. Any error but our own ends it with a status that the caller reports."""
    if sys.platform == "linux":
        import resource

        for limit, most in (resource.RLIMIT_DATA, MOST_MEMORY), (resource.RLIMIT_CORE, 0):
            if not 0 <= resource.getrlimit(limit)[0] <= most:
                resource.setrlimit(limit, (most, most))
    kind, content, encoding = pickle.load(sys.stdin.buffer)
    answer: Parsed | InputError
    try:
        if kind == "workbook":
            answer = read_workbook(content)
        elif kind == "parquet":
            answer = {"": read_parquet(content)}, []
        else:
            from basket_core.intake.formats.statistical import read_statistical  # it brings NumPy along

            answer = read_statistical(kind, content, encoding)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.buffer.flush()
    os._exit(0)  # a library that crashed while Python ends would make a good file look damaged
