"""A design as an analysis records it: matched to a trial's baskets, and with the file that it came from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Self

from basket_core.base.names import spelled_as, spelling_key
from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError
from basket_core.protocol.design import Design
from basket_core.protocol.parameters import BY_BASKET, parameters_by_name
from basket_core.settings import CommonSettings
from basket_core.trials.trial import natural_key


class RecordedDesign(Design):
    file: str
    size: int  # the number of baskets that it was made for
    # False in what release 1.1.0 saved, which holds only the bounds in responders.
    whole: bool = True

    @classmethod
    def matched(cls, design: Design, baskets: Sequence[str], file: str) -> Self:
        """Its baskets take the trial's spelling of their names. If it names none and treats all alike, it fits any."""
        _check_distinct(design.names)
        sources = {spelled_as(name, baskets): name for name in design.names}
        if not design.named and _treats_all_alike(design):
            design = design.replace(cutoff_source="given") if design.cutoff_source == "level" else design
            sources = sources if set(baskets) <= set(sources) else dict.fromkeys(baskets, design.names[0])
        if not set(sources) & set(baskets):
            raise InputError(
                f"The design's baskets are {quoted(design.names)}, and none of the trial's has such a name: "
                f"{quoted(baskets)}. Rename the trial's, as in ",
                Cure("rename", {baskets[0]: design.names[0]}, example=True),
                ".",
            )
        keys = {key: value for key, value in design.for_baskets(sources) if key in Design.model_fields}
        return cls.checked({**keys, "file": file, "size": len(design.baskets)})


def _check_distinct(names: Sequence[str]) -> None:
    key, count = Counter(map(spelling_key, names)).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"The design's baskets {quoted(name for name in names if spelling_key(name) == key)} differ only in case, "
            "spaces or a final stop, so a trial's file cannot tell them apart. Rename one in the design."
        )


def _treats_all_alike(design: Design) -> bool:
    baskets = {basket.replace(p1=None) for basket in design.baskets.values()}
    lists = [value for value in design.parameters.values() if isinstance(value, Mapping)]
    return len(baskets) == 1 and all(len(set(values.values())) == 1 for values in lists)


def from_release_1_1(settings: Mapping[str, Any]) -> Any:
    """The `plan` of saved settings. Release 1.1.0 kept part of the design there, and the settings have the rest."""
    plan = settings["plan"]
    if not isinstance(plan, Mapping) or "whole" in plan:
        return plan
    try:
        baskets = {name: _basket(name, counts, settings) for name, counts in plan["baskets"].items()}
        same_method = plan["method"] == settings.get("method")
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("plan: it is incomplete.") from None
    return {
        **{key: settings[key] for key in CommonSettings.model_fields if key in settings},
        **plan,
        "baskets": baskets,
        "parameters": _parameters(settings, list(baskets)) if same_method else {},
        "cutoff_source": "calibrated" if settings.get("cutoff_for") else "given",
        "whole": False,
    }


def _basket(name: str, counts: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    interims = [
        {"n": n, "stop_at_most": most, "success_at_least": None if counts["two_stage"] else least}
        for n, most, least in zip(
            counts["looks"], counts["stop_at_most"], counts["success_at_least"], strict=True
        )
    ]
    least = settings.get("min_estimate_by_basket", {}).get(name, settings.get("min_estimate"))
    return {**counts, "min_estimate": least, "rule": {"n": counts["n"], "interims": interims}}


def _parameters(settings: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """A list ran over the analysed baskets in natural order. Unless those were the design's, it cannot be matched."""
    parameters = settings.get("parameters", {})
    try:
        return parameters_by_name(parameters, sorted(names, key=natural_key))
    except InputError:
        return {key: value for key, value in parameters.items() if key not in BY_BASKET}
