"""A column's values, as a control offers them."""

import pandas as pd

from basket_core.base.wording import shortened
from basket_core.intake.values import names
from basket_core.intake.values.matching import first_spellings
from basket_core.intake.values.table import texts
from basket_core.trials.trial import natural_key

MOST_VALUES = 200


def values_in(table: pd.DataFrame, column: str) -> list[str]:
    """A value in several spellings is offered once, since each matches the others. Ids do not."""
    values = texts(table[column])[:MOST_VALUES] if column in table else []
    if "patient" not in names.roles_named([column]):
        values = list(dict.fromkeys(first_spellings(values).values()))
    return sorted(values, key=natural_key)


def shown_value(value: str) -> str:
    return shortened(value) or "(empty)"
