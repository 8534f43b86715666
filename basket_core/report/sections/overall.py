"""All baskets together, as tables and as a paragraph of methods."""

from collections.abc import Iterator

import pandas as pd

from basket_core.analysis.overall import FEWEST_BASKETS, Obstacle, Overall, predictive_model
from basket_core.analysis.result import Analysis
from basket_core.base.wording import counted, percent
from basket_core.figures.forest import NEW_TYPE, POOLED, TOGETHER
from basket_core.methods import METHODS
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.tables import HUNDREDTHS, TEXT, WHOLE, Table

OBSTACLES: dict[Obstacle, str] = {
    "few baskets": f"it takes at least {FEWEST_BASKETS} baskets to estimate how tumour types differ",
    "p0 differs": "the baskets' p0 differ, so a new one has none",
    "target differs": "the baskets' target response rates differ, so a new one has none",
    "not integrable": "numerical integration cannot resolve these counts under the model's prior",
}


def overall_tables(analysis: Analysis) -> list[Table]:
    """None for a single basket, or for a result of a release that had no such figures."""
    found = analysis.together
    if found is None:
        return []
    p0 = None if found.p_value is None else analysis.baskets[0].p0
    pooled = found.model_dump(include={"n", "responders", "lower", "upper", "p_value"})
    rows = [{"what": POOLED, "mean": found.rate, "p0": p0, **pooled}]
    if found.new_type:
        rows.append({"what": NEW_TYPE, "p0": p0, **dict(found.new_type)})
    order = ["what", "n", "responders", "mean", "lower", "upper", "p0", "p_value", "prob_above_p0"]
    frame = pd.DataFrame(rows).filter(order).dropna(axis="columns", how="all")
    test = {
        "pearson": found.pearson,
        "permutations": found.permutations,
        "p_value": found.heterogeneity_p_value,
    }
    columns = {
        "what": (Endpoint.of(analysis.settings).title, TEXT),
        "pearson": ("Pearson's χ²", HUNDREDTHS),
        "permutations": ("Permutations", WHOLE),
    }
    on_test = (
        "A small p-value says that the baskets' true rates differ, and then the pooled rate describes none of them. "
        "A large one does not show that they are equal."
    )
    if analysis.had_interim_analyses:
        on_test += " After interim analyses this test is descriptive."
    return [
        Table(TOGETHER, frame, " ".join(_notes(analysis, found)), columns, headline=True),
        Table("Heterogeneity between baskets", pd.DataFrame([test]), on_test, columns, headline=True),
    ]


def _notes(analysis: Analysis, found: Overall) -> Iterator[str]:
    level = percent(analysis.settings.level)
    yield "These figures decide nothing about any basket."
    if found.p_value is None:
        yield f"The pooled rate has exact {level} confidence limits, and no p-value, since the baskets' p0 differ."
    else:
        yield f"The pooled rate has exact {level} confidence limits, and the one-sided binomial test's p-value."
    if analysis.had_interim_analyses:
        yield "After interim analyses it is descriptive: they set the baskets' sizes, and it does not allow for that."
    if pending := sum(basket.pending or 0 for basket in analysis.baskets):
        yield f"It counts {counted(pending, 'pending patient')} as not meeting the endpoint."
    if found.no_new_type:
        yield f"There is no prediction for a new tumour type: {OBSTACLES[found.no_new_type]}."
    else:
        yield (
            f"The new tumour type is one that the trial did not enrol. Its true rate is predicted, with {level} limits, by "
            "Berry's hierarchical model, which takes it to be exchangeable with the enrolled ones."
        )


def overall_methods(analysis: Analysis) -> Iterator[str]:
    found, settings = analysis.together, analysis.settings
    if found is None:
        return
    test = "" if found.p_value is None else " and the exact one-sided binomial test against p0"
    yield f"The pooled rate counts every patient of every basket, with Clopper–Pearson limits{test}."
    yield (
        f"Equal rates are tested by Pearson's statistic, against {found.permutations:,} random permutations of the patients "
        f"among the baskets (seed {settings.seed}); the trial itself counts as one more."
    )
    if analysis.had_interim_analyses:
        yield "Neither allows for the interim analyses, so both are descriptive."
    if found.new_type:
        own = METHODS[settings.method].configured(settings.parameters)
        model = predictive_model(own)
        yield "The rate of a tumour type that was not enrolled has the posterior predictive distribution of"
        if model is own:
            yield "the analysis's model, by numerical integration over all baskets' counts."
        else:
            yield (
                "the following model, by numerical integration over all baskets' counts. "
                f"{model.describe(settings.prior)}"
            )
