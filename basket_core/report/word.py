"""A Word document to edit, with Word's own styles, real tables, and the figures as pictures."""

import io
from collections.abc import Callable
from typing import Any

from basket_core.errors import InputError
from basket_core.report.contents import Contents
from basket_core.report.items import Chart, Item, Listing, Steps, Subheading, caption_numbers, tables_in
from basket_core.report.tables import Table
from basket_core.report.word_figures import WordFigures
from basket_core.report.word_styles import add_field, blank_document, clean, set_columns, turn_page
from basket_core.report.word_tables import TableLayout, add_table

MOST_ROWS = 20_000
LONG_LISTING = 60  # lines, from which a listing is set in columns


def word_bytes(contents: Contents, warn: Callable[[str], None] = lambda _: None) -> bytes:
    """If figures cannot be drawn, the file says so in their places, and `warn` is told why."""
    for table in tables_in(contents.sections):
        if len(table.frame) > MOST_ROWS:
            raise InputError(
                f'The table "{table.title}" has over {MOST_ROWS:,} rows, too many for Word. Use .xlsx.'
            )
    numbers = caption_numbers(contents.sections)
    layouts = {table: TableLayout.of(table) for table in tables_in(contents.sections)}
    figures = WordFigures(contents.sections)
    document = blank_document(contents)

    def write(text: str, style: str | None = None) -> None:
        document.add_paragraph(clean(text), style)

    write(contents.title, "Title")
    if contents.warnings:
        write("Warnings", "Heading 1")
    for warning in contents.warnings:
        write(warning, "List Bullet")
    for heading, items in [*contents.sections.items(), ("Methods", list[Item](contents.methods))]:
        for place, item in enumerate(items):
            # A heading goes on the page of what follows it.
            first = next((one for one in items[place:] if not isinstance(one, Subheading)), None)
            turn_page(document, isinstance(first, Table) and layouts[first].landscape)
            if place == 0:
                write(heading, "Heading 1")
            match item:
                case str():
                    write(item)
                case Subheading():
                    write(item.text, "Heading 2")
                case Listing():
                    _add_listing(document, item)
                case Steps():
                    _add_steps(document, item)
                case Table():
                    _add_table_in_parts(document, item, numbers[item], layouts[item])
                case Chart():
                    _add_caption(document, "Figure", numbers[item], item.title)
                    figures.add(document, item)
    turn_page(document, landscape=False)
    write("How to repeat this", "Heading 1")
    for place, (name, value) in enumerate(contents.record.items(), start=1):
        line = document.add_paragraph(clean(f"{name}: {value}"), "Code")
        line.paragraph_format.keep_with_next = place < len(contents.record)
    if contents.study_file:
        _add_listing(document, Listing(contents.record["Input"], contents.study_file))
    if figures.warning:
        warn(figures.warning)
    document.save(file := io.BytesIO())
    return file.getvalue()


def _add_caption(document: Any, label: str, number: int, title: str, continued: bool = False) -> None:
    """Its number is a field, so Word can renumber it and list it once it is pasted into a protocol."""
    caption = document.add_paragraph(f"{label} ", "Caption")
    add_field(caption, rf"SEQ {label} \c" if continued else rf"SEQ {label} \* ARABIC", str(number))
    caption.add_run(clean(f". {title}"))


def _add_table_in_parts(document: Any, table: Table, number: int, layout: TableLayout) -> None:
    for part, (title, columns) in enumerate(layout.parts, start=1):
        _add_caption(document, "Table", number, title, continued=part > 1)
        add_table(document, columns, layout.widths(columns), bool(table.note) and part == len(layout.parts))
    document.add_paragraph(clean(table.note), "Table Note")


def _add_listing(document: Any, listing: Listing) -> None:
    document.add_paragraph(clean(listing.title), "Heading 2")
    text = clean(listing.text.rstrip())
    if text.count("\n") < LONG_LISTING:
        document.add_paragraph(text, "Code")
        return
    set_columns(document, 3)
    document.add_paragraph(text, "Small Code")
    set_columns(document, 1)


def _add_steps(document: Any, steps: Steps) -> None:
    style = document.styles["List Number" if steps.numbered else "List Bullet"]
    # Word counts on from the last list, unless each list has a numbering of its own.
    numberings = document.part.numbering_part.element
    shared = numberings.num_having_numId(style.element.pPr.numPr.numId.val)
    own = numberings.add_num(shared.abstractNumId.val)
    own.add_lvlOverride(ilvl=0).add_startOverride(1)
    for text in steps.items:
        numbering = document.add_paragraph(clean(text), style)._p.get_or_add_pPr().get_or_add_numPr()
        numbering.get_or_add_ilvl().val, numbering.get_or_add_numId().val = 0, own.numId
