"""A result with its scenarios called as a reader should see them. Saved results keep the names."""

from typing import Any, TypeVar

from basket_core.planning.calibration import Calibration
from basket_core.planning.sample_size import SampleSize
from basket_core.planning.sweeps import Sweep
from basket_core.simulation.simulate import DesignResult
from basket_core.simulation.study import Study

R = TypeVar("R", bound=DesignResult)


def labelled_study(study: Study) -> Study:
    labels = scenario_labels(study)
    if not labels:
        return study
    scenarios = tuple(one.replace(name=labels.get(one.name, one.name)) for one in study.scenarios)
    return study.model_copy(update={"scenarios": scenarios})


def scenario_labels(study: Study) -> dict[str, str]:
    """By name, the labels that differ from it. A label that is another scenario's name is not used."""
    names = {one.name for one in study.scenarios}
    return {one.name: one.label for one in study.scenarios if one.label not in names}


def labelled(result: R) -> R:
    labels = scenario_labels(result.study)
    if not labels:
        return result

    def relabelled(record: Any, key: str) -> Any:
        name = getattr(record, key)
        return record.model_copy(update={key: labels.get(name, name)})

    changes: dict[str, Any] = {
        "study": labelled_study(result.study),
        "results": tuple(relabelled(row, "scenario") for row in result.results),
    }
    if isinstance(result, Calibration | SampleSize):
        changes["goal"] = result.goal.replace(under=[labels.get(name, name) for name in result.goal.under])
        changes["achieved"] = {
            name: relabelled(relabelled(one, "worst_scenario"), "worst_error_scenario")
            for name, one in result.achieved.items()
        }
    if isinstance(result, Sweep):
        changes["scenario"] = labels.get(result.scenario, result.scenario)
    return result.model_copy(update=changes)
