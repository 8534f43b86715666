"""Everything that a report says about a result, whatever its format."""

from dataclasses import dataclass

from basket_core.design.study_file import study_toml
from basket_core.errors import InputError
from basket_core.overview import patient_table
from basket_core.report.commands import STUDY_FILE, result_command
from basket_core.report.methods_text import analysis_methods, design_methods
from basket_core.report.of_analysis import analysis_sections
from basket_core.report.of_design import design_sections
from basket_core.report.sections import Sections
from basket_core.report.tables import Table
from basket_core.result import Analysis
from basket_core.saved import Result
from basket_core.trial import Trial

TITLES = {
    "analysis": "Analysis of a basket trial",
    "simulation": "Operating characteristics of a basket trial",
    "calibration": "Calibrated cut-offs for a basket trial",
    "sample_size": "Sample size for a basket trial",
    "sweep": "What-if sweep for a basket trial",
    "replication": "Replication of Kojima, Hanada and Sato",
}


@dataclass(frozen=True, eq=False)
class Contents:
    title: str
    warnings: tuple[str, ...]
    sections: Sections
    methods: list[str]  # paragraphs
    record: dict[str, str]  # what is needed to repeat the result
    study_file: str | None


def sections_of(result: Result) -> Sections:
    return analysis_sections(result) if isinstance(result, Analysis) else design_sections(result)


def contents_of(result: Result, patients: Trial | None = None) -> Contents:
    """Patient-level data goes in only if the analysed trial is given as `patients`."""
    sections, record = sections_of(result), {"Software": f"basketlab {result.version}"}
    if isinstance(result, Analysis):
        source = result.source
        record |= {"Seed": str(result.settings.seed), "Input": source.name, "Input SHA-256": source.checksum}
        if source.subjects_name and source.subjects_checksum:
            record |= {"Subject file": source.subjects_name, "Subject file SHA-256": source.subjects_checksum}
        methods, study = analysis_methods(result), None
    else:
        record |= {"Seed": str(result.study.seed), "Input": STUDY_FILE, "Input SHA-256": result.checksum}
        methods, study = design_methods(result), study_toml(result.study)
    if patients is not None:
        if not isinstance(result, Analysis) or patients.source.checksum != result.source.checksum:
            raise InputError(
                "These patients are not the ones behind this result. Give the trial that was analysed."
            )
        sections["Patients"] = [
            Table("Patients", patient_table(patients, result.settings), "Confidential: patient-level data.")
        ]
    return Contents(
        TITLES[result.kind],
        result.warnings,
        sections,
        methods,
        record | {"Command": result_command(result)},
        study,
    )
