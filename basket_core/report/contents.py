"""Everything that a report says about a result, whatever its format."""

from dataclasses import dataclass

from basket_core.base.document import Result
from basket_core.errors import InputError
from basket_core.report.commands import SIMULATE, STUDY_FILE
from basket_core.report.items import Sections
from basket_core.report.kinds import KINDS, sections_of
from basket_core.report.sections.patients import patient_items
from basket_core.simulation.runner import Runner
from basket_core.simulation.study_file import study_checksum, study_toml
from basket_core.trials.source import Source
from basket_core.trials.trial import Trial

ENGINES = {"nuts": "NUTS sampling", "exact": "Numerical integration", "closed form": "Closed formulas"}


@dataclass(frozen=True, eq=False)
class Contents:
    title: str
    warnings: tuple[str, ...]
    sections: Sections
    methods: list[str]  # paragraphs
    record: dict[str, str]  # what is needed to repeat the result
    study_file: str | None


def _identity(source: Source) -> tuple[object, ...]:
    return source.checksum, source.sizes_checksum, source.reading.cut_date


def contents_of(
    result: Result,
    patients: Trial | None = None,
    protocol: Sections | None = None,
    protocol_only: bool = False,
) -> Contents:
    """Patient-level data goes in only if the analysed trial is given as `patients`.

    `protocol` stands in for the sections that would have to be simulated. With `protocol_only`, a result that has such
    sections gives those alone, and ends with the design that they describe in place of its own input.
    """
    kind = KINDS[result.kind]
    sections = dict(kind.protocol(result, Runner()) if protocol is None else protocol)
    study, trial, command = kind.study(result), kind.trial(result), kind.command(result)
    if protocol_only and (design := kind.design(result)):
        study, command = design, SIMULATE
    else:
        sections |= sections_of(result)
    record = {"Software": f"basketlab {result.version}"}
    if trial:
        source, settings = trial
        record |= {"Seed": str(settings.seed), "Input": source.name, "Input SHA-256": source.checksum}
        if source.reading.cut_date:
            record["Cut date"] = str(source.reading.cut_date)
        if engine := getattr(result, "engine", None):
            record["Engine"] = ENGINES[engine]
        if source.subjects_name and source.subjects_checksum:
            record |= {"Subject file": source.subjects_name, "Subject file SHA-256": source.subjects_checksum}
        if source.sizes_name and source.sizes_checksum:
            record |= {
                "Tumour size file": source.sizes_name,
                "Tumour size file SHA-256": source.sizes_checksum,
            }
        if settings.plan:
            record["Design"] = settings.plan.file
    elif study:
        record |= {"Seed": str(study.seed), "Input": STUDY_FILE, "Input SHA-256": study_checksum(study)}
    if patients is not None:
        if not trial or _identity(patients.source) != _identity(source):
            raise InputError(
                "These patients are not the ones behind this result. Give the trial that was analysed."
            )
        sections["Patients"] = [*kind.patients(result, patients), *patient_items(patients, settings)]
    record["Command"] = command
    return Contents(
        kind.title,
        tuple(kind.warnings(result)),
        sections,
        kind.methods(result),
        record,
        study_toml(study) if study and not trial else None,
    )
