"""Read the tumour sizes of a trial that has been read already, from its response file or from another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from basket_core import labels
from basket_core.base.wording import counted, quoted
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.findings import Findings, rows_listed
from basket_core.intake.layout import filling
from basket_core.intake.layout.detection import Layout
from basket_core.intake.layout.identities import without_point_zero
from basket_core.intake.layout.workbook import Workbook
from basket_core.intake.tumour_sizes import headings
from basket_core.intake.tumour_sizes.changes import changes_of
from basket_core.intake.tumour_sizes.measurements import Measurements
from basket_core.intake.tumour_sizes.patients import id_column, patient_of_rows
from basket_core.intake.tumour_sizes.rows import chosen_rows
from basket_core.intake.tumour_sizes.table import (
    VISIT,
    SizeColumns,
    find_columns,
    one_a_row,
    sum_parameters,
    visits_of,
)
from basket_core.intake.tumour_sizes.timing import Timing, visit_columns
from basket_core.intake.values import names
from basket_core.intake.values.categories import is_missing
from basket_core.intake.values.table import each, texts
from basket_core.trials.source import NO_COLUMN, ReadOptions
from basket_core.trials.trial import Scans, Totals
from basket_core.trials.tumour_sizes import TumourSizes

IN_SIZE_FILE = "Tumour size file: "  # before a message on it


def sizes_table(workbook: Workbook, options: ReadOptions) -> pd.DataFrame:
    """The sheet that has the sizes; or where none can be told, the first."""

    def has_sizes(table: pd.DataFrame) -> bool:
        try:
            return bool(find_columns(table, options, True, not visit_columns(table)))
        except InputError as error:
            return bool(error.cures)  # it has several columns to choose from

    def merit(table: pd.DataFrame) -> tuple[bool, ...]:
        # ADaM's results may hold sizes as well as responses.
        roles = names.roles_named(set(table) - {"AVAL", "AVALC"})
        return has_sizes(table), bool(sum_parameters(table)), "patient" in roles, "response" not in roles

    return max(workbook.sheets.values(), key=merit)


@dataclass(eq=False)
class SizeReader:
    responses: pd.DataFrame  # the response file's rows that belong to a patient, before its filters
    workbook: Workbook | None  # of the sizes, if they have a file of their own
    layout: Layout
    options: ReadOptions  # as the user gave them
    columns: SizeColumns | None = None  # once they are found

    @property
    def _asked_for(self) -> bool:
        options = self.options
        return any([self.workbook, options.size, options.change, options.baseline, options.sizes_where])

    def read(self, baskets: tuple[str, ...], data: Scans | Totals) -> TumourSizes | None:
        """Sizes that were asked for and cannot be read are a problem. Sizes that were only detected give a warning."""
        findings, about = self.layout.findings, IN_SIZE_FILE if self.workbook else "Tumour size: "
        if NO_COLUMN in (self.options.size, self.options.change):
            return None
        try:
            sizes, own = self._first_readable(baskets, data)
        except InputError as error:
            if self._asked_for:
                findings.problems.append(Message(about, error.message))
            else:
                lead = "The file seems to have tumour sizes, but they were not read. "
                findings.warnings.append(
                    Message(lead, error.message, " To do without them, use ", Cure("size", NO_COLUMN), ".")
                )
            return None
        notes = self.workbook.warnings if self.workbook else ()
        findings.warnings += [Message(about, text) for text in dict.fromkeys([*notes, *own.warnings])]
        findings.id_filters += own.id_filters
        return sizes

    def _first_readable(
        self, baskets: tuple[str, ...], scans: Scans | Totals
    ) -> tuple[TumourSizes | None, Findings]:
        """Where a file has both, its changes stand in for sizes that cannot be read, as when they lack a baseline."""
        options, own_file = self.options, self.workbook is not None
        if isinstance(scans, Totals):
            if self._asked_for:
                raise InputError("A table of counts has no patients to give sizes to. Leave the sizes out.")
            return None, Findings()
        if options.size and options.change:
            raise InputError("Name either ", Cure("size"), " or ", Cure("change"), ", and not both.")
        table = self.responses if self.workbook is None else sizes_table(self.workbook, options)
        wide = not visit_columns(table) if own_file else self.layout.shape != "long"
        candidates, errors = find_columns(table, options, own_file, wide), []
        for columns in candidates:
            self.columns, own = columns, Findings()
            try:
                return self._sizes(table, columns, baskets, scans, own), own
            except InputError as error:
                errors.append(error.message)
        if errors:
            self.columns = candidates[0]
            raise InputError(Message.joined(" ", dict.fromkeys(errors)))
        if self._asked_for:
            raise InputError(
                f"No column with sizes or changes in it was found among {quoted(table.columns, 30)}. Name it with ",
                Message.joined(" or ", [Cure("size"), Cure("change")]),
                ".",
            )
        return None, Findings()

    def _sizes(
        self, table: pd.DataFrame, columns: SizeColumns, baskets: tuple[str, ...], scans: Scans, own: Findings
    ) -> TumourSizes:
        if self.workbook is None and columns.column in self.layout.columns.values():
            self._check_own_parameter(columns.column)
        sizes = changes_of(Measurements(self._timing(table, columns, baskets, scans, own), columns, own))
        if np.isnan(sizes.best_change).all():
            reason = f"No patient has a best change. The commonest reason: {labels.in_sentence(pd.Series(sizes.reasons).mode()[0])}."
            if not self._asked_for:
                raise InputError(Message.joined(" ", [*own.warnings, reason]))
            own.warnings.append(reason)
        return sizes

    def _check_own_parameter(self, column: str) -> None:
        """Only a CDISC result, such as AVAL, can be the response in some rows and the size in others."""
        if names.key(column) not in headings.RESULTS:
            role = next(role for role, name in self.layout.columns.items() if name == column)
            raise InputError(f'Column "{column}" cannot be both the {role} and the size. Choose another.')

    def _timing(
        self, table: pd.DataFrame, columns: SizeColumns, baskets: tuple[str, ...], scans: Scans, own: Findings
    ) -> Timing:
        """The rows of sizes that belong to the trial's patients."""
        layout, own_file = self.layout, self.workbook is not None
        patient, basket = layout.columns["patient"], names.find(table.columns, layout.columns["basket"])
        if own_file:
            patient = id_column(table, patient, scans)
            table = _with_ids(table, patient, basket, bool(visit_columns(table)), own)
        assessed = self._assessed(scans)
        rows = chosen_rows(table, patient, assessed, self.options, own_file, own)
        if columns.by_visit:
            rows = one_a_row(rows, columns, list(filter(None, [patient, basket])))
        place = patient_of_rows(rows, patient, basket, baskets, scans, self.options)
        if not (place >= 0).any():
            raise InputError(
                f'No id in column "{patient}" is that of a patient in the trial. Write the ids alike in both files.'
            )
        if own_file and (strangers := (place < 0) & ~each(rows[columns.column], is_missing)).any():
            own.warnings.append(
                f"Left out for not being in the trial as it was read: {counted(len(texts(rows[patient][strangers])), 'id')}, "
                f"in {rows_listed(rows, strangers)}."
            )
        visit = layout.columns.get("visit") if layout.shape == "long" else None
        return Timing(rows[place >= 0], place[place >= 0], scans, assessed, visit, own_file, self.options)

    def _assessed(self, scans: Scans) -> pd.DataFrame:
        """The response file's row for each assessment; of a wide file, the assessment's visit."""
        if scans.column is None:
            return self.responses.loc[scans.row]
        return pd.DataFrame({VISIT: visits_of(self.layout.visits, scans.column)}, scans.row)


def _with_ids(
    table: pd.DataFrame, patient: str, basket: str | None, long: bool, own: Findings
) -> pd.DataFrame:
    """Ids and baskets that are written once for many rows are filled in as in the response file."""
    if long:
        table = filling.with_ids(table, basket, patient, np.zeros(len(table), dtype=bool), own)
    if basket is not None:
        table = filling.with_baskets(table, basket, patient, None, False, Findings())
    return table.assign(**{name: without_point_zero(table[name]) for name in (patient, basket) if name})
