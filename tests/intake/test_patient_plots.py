"""The plots of single patients, and where they may appear."""

import io

import numpy as np
import pandas as pd
import pytest

import basket_core as bc
from basket_core.examples import EXAMPLES
from basket_core.figures.scans import NO_BREAK
from basket_core.figures.tumour_size import spider, waterfall
from basket_core.report.contents import contents_of
from basket_core.report.files import result_bytes
from basket_core.report.items import Chart
from basket_core.trials.trial import CR, PR
from tests.intake.files import lines, read

SIZED = lines(
    "basket,patient,day,response,size",
    *("A,PAT-1,-5,,80", "A,PAT-1,43,SD,71.31", "A,PAT-1,85,PR,40"),
    *("A,PAT-2,-5,,20", "A,PAT-2,43,PD,50", "A,PAT-2,85,PR,10"),
    *("A,PAT-3,-5,,20", "A,PAT-3,43,SD,18"),
    *("B,PAT-4,43,SD,63.17", "B,PAT-4,85,SD,<63.17"),
)


def charts(contents):
    return [item for item in contents.sections.get("Patients", ()) if isinstance(item, Chart)]


def test_the_waterfall_falls_is_coloured_by_best_response_and_has_recists_lines():
    figure = waterfall(read(SIZED), bc.Settings(), [0, 1])
    bars = {trace.name: (*trace.x, *trace.y) for trace in figure.data if len(trace.x)}
    assert bars == {"PD": (0, 100), "SD": (1, -10), "PR": (2, -50), "Above +100%": (0, 107)}
    assert [shape.y0 for shape in figure.layout.shapes] == [-30, 20] * 2
    assert [note.text.replace(NO_BREAK, " ") for note in figure.layout.annotations] == [
        "<b>A (n = 3)</b>",
        "<b>B (0 of 1)</b>",
    ]
    unconfirmed = waterfall(read(SIZED), bc.Settings(confirm=28), [0])
    assert "PR" not in [trace.name for trace in unconfirmed.data]


@pytest.mark.parametrize(("after_pd", "changes"), [("keep", [0, 150, -50]), ("drop", [0, 150])])
def test_a_spider_line_starts_at_baseline_and_follows_the_rule_after_pd(after_pd, changes):
    [line] = [
        one for one in spider(read(SIZED), bc.Settings(after_pd=after_pd), [0]).data if one.name == "PD"
    ]
    assert line.y[1:].tolist() == changes
    assert line.x[1:] == pytest.approx(np.array([0, 42, 84])[: len(changes)] / 30.4375)


def test_no_size_or_id_reaches_a_result_unless_the_patients_are_asked_for():
    trial = read(SIZED)
    analysis = bc.analyze(trial, 0.2, method="independent")
    assert len([text for text in analysis.warnings if text.startswith("Tumour size")]) == 2
    for ending in ".json", ".csv", ".html":
        content = result_bytes(analysis, ending)
        assert not any(text in content for text in (b"PAT-", b"71.31", b"63.17", b"Waterfall plot"))
    assert b"PAT-" not in result_bytes(analysis, ".json", trial)
    titles = [chart.title.split(":")[0] for chart in charts(contents_of(analysis, trial))]
    assert titles == ["Waterfall plot", "Spider plot", "Swimmer plot"]
    sheets = pd.read_excel(
        io.BytesIO(result_bytes(analysis, ".xlsx", trial)), None, header=None, engine="calamine"
    )
    cells = {cell for sheet in sheets.values() for cell in sheet.to_numpy().ravel()}
    assert {"Best change (%)", 150, "PAT-4", "No baseline size"} <= cells


def test_a_large_trial_is_spread_over_figures_that_fit_a_page():
    rows = [
        f"{basket},{k},{visit}"
        for basket in range(14)
        for k in range(9 + 30 * basket)
        for visit in ("-1,,9", f"50,SD,{k % 20}")
    ]
    trial = read(lines("basket,patient,day,response,size", *rows))
    figures = [
        chart.draw() for chart in charts(contents_of(bc.analyze(trial, 0.2, method="independent"), trial))
    ]
    assert max(figure.layout.height for figure in figures) <= 900
    assert sum(len(figure.layout.annotations) for figure in figures) == 3 * 14


def test_the_synthetic_sizes_fit_the_examples_responses():
    trial = bc.read_trial(EXAMPLES[0].path, sizes=EXAMPLES[0].sizes_path)
    state, change = trial.data.state, trial.sizes.change
    assert trial.warnings == () and (trial.sizes.reasons == "").all()
    assert (change[state == CR] == -100).all() and (change[state == PR] <= -30).all()
