"""What every saved result and setting has in common."""

import json
from typing import Literal

from basket_core.errors import InputError
from basket_core.values import Value
from basket_core.version import __version__

FORMAT = 1


def check_format(found: object, what: str) -> None:
    """Refuse a file from a later release before its unknown keys cause stranger errors."""
    if isinstance(found, int) and found > FORMAT:
        raise InputError(
            f"This {what} has format {found}, but basketlab {__version__} reads formats up to {FORMAT}. "
            "Open it with a newer basketlab."
        )


class Document(Value):
    """A frozen value that can be written as JSON and opened again with `basket_core.saved.load`."""

    format: Literal[1] = 1
    kind: str
    version: str = __version__

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"), indent=1, allow_nan=False)
