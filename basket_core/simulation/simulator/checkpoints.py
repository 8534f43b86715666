"""Finished chunks on disk, so that an interrupted command can resume. They hold only simulated numbers."""

import zipfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from basket_core.errors import Cure, InputError
from basket_core.simulation.simulator.chunks import Chunk, Sums


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f'Chunks cannot be kept in "{folder}": {error.strerror}. Give ', Cure("resume"), " another folder."
    )


def open_folder(path: str | PathLike[str]) -> Path:
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from None
    return folder


def save(folder: Path, chunk: Chunk, result: dict[str, Sums]) -> None:
    arrays: dict[str, Any] = {
        f"{method} {name}": value for method in result for name, value in result[method].items()
    }
    draft = folder / f"{chunk.key}.part.npz"
    try:
        np.savez(draft, **arrays)
        draft.replace(folder / f"{chunk.key}.npz")
    except OSError as error:
        raise _unusable(folder, error) from None


def load(folder: Path, chunk: Chunk) -> dict[str, Sums] | None:
    """The chunk's sums, or None if they are missing or damaged and must be computed again."""
    result: dict[str, Sums] = {method: {} for method in chunk.methods}
    try:
        with (folder / f"{chunk.key}.npz").open("rb") as file, np.load(file) as arrays:
            for key in arrays:
                method, name = key.split()
                result[method][name] = arrays[key]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    return result
