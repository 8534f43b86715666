"""A file's name and bytes, held in memory."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path

from basket_core.errors import InputError
from basket_core.intake.limits import MOST_BYTES, SMALLER


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes = field(repr=False)

    def __post_init__(self) -> None:
        if len(self.content) > MOST_BYTES:
            raise InputError(f'"{self.name}" is larger than the limit of {MOST_BYTES >> 20} MB. {SMALLER}')

    @classmethod
    def from_path(cls, path: str | PathLike[str]) -> "Upload":
        try:
            with Path(path).open("rb") as file:
                return cls(Path(path).name, file.read(MOST_BYTES + 1))
        except OSError as error:
            raise InputError(f'The file "{path}" cannot be read: {error.strerror}. Check its name.') from None

    @cached_property
    def checksum(self) -> str:
        return hashlib.sha256(self.content).hexdigest()
