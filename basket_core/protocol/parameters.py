"""A method's parameters that go by basket. A design holds them by name, and a model takes them in order."""

from collections.abc import Mapping, Sequence
from typing import Any

from basket_core.base.names import spelled_as
from basket_core.base.records import for_each_basket
from basket_core.errors import InputError

# The parameters that may have a value for each basket.
BY_BASKET = ("target",)


def parameters_by_name(parameters: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """The parameters with each list that runs over these baskets as a mapping from their names."""
    result = dict(parameters)
    for key in BY_BASKET:
        if isinstance(values := result.get(key), list | tuple):
            result[key] = dict(zip(names, for_each_basket(tuple(values), len(names), key), strict=True))
    return result


def parameters_in_order(parameters: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """The reverse, as a model takes them. The value of a basket that is not among these is left out."""
    result = dict(parameters)
    for key in BY_BASKET:
        if isinstance(result.get(key), Mapping):
            values = {spelled_as(name, names): value for name, value in result[key].items()}
            if missing := [name for name in names if name not in values]:
                raise InputError(
                    f'The parameter {key} has no value for the basket "{missing[0]}", only for: {", ".join(values)}. '
                    "Give one for every basket, or one for all."
                )
            result[key] = [values[name] for name in names]
    return result
