"""A basket's name stands in full in every figure, and stays text."""

import html
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import basket_core as bc
from basket_core.figures import forest, grouping, operating, stopping
from basket_core.figures.style import wrapped
from basket_core.simulation.study_file import read_study
from tests.awkward import EXAMPLE

LONG = "Cholangiocarcinoma (intrahepatic, FGFR2 fusion) <b>$x$"
STUDY = f"""
replicates = 20
methods = ["trajectory", "independent"]
baskets = [{{name = "{LONG}", p0 = 0.1, p1 = 0.4, n = 12}}, {{name = "B", p0 = 0.2, p1 = 0.5, n = 14}}]
interims = [{{n = 6, stop_at_most = 0}}]
timing = {{accrual = 2, scan_months = 2}}
"""


def as_read(text):
    """What a reader sees of Plotly's text, without its spaces and line breaks."""
    return "".join(html.unescape(re.sub(r"<[^>]*>", "", text)).split())


def shows_in_full(figure, name):
    axes = [*figure.select_xaxes(), *figure.select_yaxes()]
    texts = [
        *(note.text for note in figure.layout.annotations),
        *(t for axis in axes for t in axis.ticktext or ()),
    ]
    return any("".join(name.split()) in as_read(text) for text in texts)


@given(st.text("ab <>&$%-/é", max_size=30), st.integers(12, 40))
def test_wrapping_loses_no_character_and_adds_no_markup(name, width):
    text = wrapped(name, width)
    assert as_read(text) == name.replace(" ", "")
    assert not set(text.replace("<br>", "")) & set("<>$%")


def test_a_long_word_is_broken_only_if_no_diagnosis_is_so_long():
    assert wrapped("Cholangiocarcinoma of the liver", 12) == "Cholangiocarcinoma<br>of the liver"
    assert wrapped("x" * 30, 12).split("<br>") == ["x" * 12, "x" * 12, "x" * 6]
    assert wrapped("x" * 3000, 12) == "<br>".join(["x" * 12] * 6) + "…"


def test_the_figures_of_an_analysis_show_a_long_name():
    analysis = bc.analyze(bc.read_trial(pd.read_csv(EXAMPLE).replace({"Lung": LONG})), 0.15, engine="exact")
    names = [basket.name for basket in analysis.baskets]
    assert shows_in_full(forest.forest(analysis), LONG)
    assert shows_in_full(forest.side_by_side([analysis]), LONG)
    assert shows_in_full(grouping.dendrogram(names, analysis.groups), LONG)
    assert shows_in_full(grouping.basket_widths(names, analysis.groups), LONG)


@pytest.fixture(scope="module")
def simulation(tmp_path_factory):
    (path := tmp_path_factory.mktemp("study") / "study.toml").write_text(STUDY)
    return bc.simulate(read_study(path))


def test_the_figures_of_a_simulation_show_a_long_name(simulation):
    row = simulation.results[0]
    scenarios = {row.scenario: [row]}
    assert shows_in_full(operating.rejections(scenarios, 0.05), LONG)
    assert shows_in_full(operating.estimates(scenarios), LONG)
    assert shows_in_full(operating.true_rates(simulation.study), LONG)
    assert shows_in_full(stopping.outcomes(row), LONG)
    assert shows_in_full(stopping.enrolment(row, 26), LONG)


def test_each_bar_of_type_i_error_or_power_stands_above_its_own_basket_and_scenario(simulation):
    rows = [row for row in simulation.results if row.method == "independent"]
    figure = operating.rejections({row.scenario: [row] for row in rows}, 0.05)
    for null, axis, ref in (True, figure.layout.xaxis, "x"), (False, figure.layout.xaxis2, "x2"):
        own = [(row, j) for row in rows for j in range(2) if row.null[j] == null]
        (bars,) = figure.select_traces({"type": "bar", "xaxis": ref})
        assert list(bars.y) == [row.reject[j] for row, j in own]
        assert [as_read(text) for text in axis.ticktext] == [
            f"{row.baskets[j]}{row.true_orr[j]:.1%}".replace(" ", "") for row, j in own
        ]
        scenarios = [note for note in figure.layout.annotations if note.xref == ref]
        for place, (row, _) in enumerate(own):
            nearest = min(scenarios, key=lambda note, place=place: abs(note.x - place))
            assert as_read(nearest.text) == as_read(wrapped(row.scenario, 200))
