"""A column's values, as a control offers them."""

import pandas as pd

from basket_core.base.wording import shortened
from basket_core.intake.values.table import texts
from basket_core.trials.trial import natural_key

MOST_VALUES = 200


def values_in(table: pd.DataFrame, column: str) -> list[str]:
    return sorted(texts(table[column])[:MOST_VALUES], key=natural_key) if column in table else []


def shown_value(value: str) -> str:
    return shortened(value) or "(empty)"
