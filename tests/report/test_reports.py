import hashlib
import io
import zipfile
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

import basket_core as bc
from basket_core.base.wording import probability
from basket_core.methods import METHODS
from basket_core.report.contents import contents_of
from basket_core.report.files import result_bytes
from basket_core.report.items import Chart
from basket_core.report.sections.methods_of_studies import of_calibration
from basket_core.report.sections.methods_of_trials import of_analysis
from basket_core.report.spreadsheets import csv_bytes
from tests.awkward import EXAMPLE, NAMES, REFERENCE, awkward_scans, awkward_study
from tests.synthetic import needed


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.tags[-1:] != ["script"]:
            self.texts.append(data)


@pytest.fixture(scope="module")
def trial():
    return bc.read_trial(awkward_scans())


@pytest.fixture(scope="module", params=["analysis", "simulation"])
def result(request, trial):
    if request.param == "simulation":
        return bc.simulate(awkward_study())
    return bc.with_robustness(trial, bc.analyze(trial, 0.15, engine="exact"))


def test_names_stay_text_in_the_report_and_it_links_to_nothing(result):
    page = Page(result_bytes(result, ".html"))
    assert set(NAMES) <= set(page.texts)
    assert "b" not in page.tags
    assert page.links == ["data:,"]


def test_names_stay_text_in_the_workbook_and_numbers_stay_numbers(result):
    book = openpyxl.load_workbook(io.BytesIO(result_bytes(result, ".xlsx")))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert set(NAMES) <= {cell.value for cell in cells}
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"}
    sheet = book["Baskets" if result.kind == "analysis" else "Estimation"]
    written = next(column[1:] for column in sheet.iter_cols(values_only=True) if column[0] == "Estimate")
    assert written == pytest.approx(result.table()["mean"].tolist(), abs=1e-14)


def test_csv_holds_no_formula_but_keeps_negative_numbers():
    written = csv_bytes(pd.DataFrame({"=name": ["=1+2", "@x", "-y", "Mélanome"], "bias": [-0.5, 0, 1, 2]}))
    assert written.decode("utf-8-sig").split() == [
        "'=name,bias",
        "'=1+2,-0.5",
        "'@x,0.0",
        "'-y,1.0",
        "Mélanome,2.0",
    ]


def test_the_report_records_what_is_needed_to_repeat_it():
    analysis = bc.analyze(bc.read_trial(EXAMPLE), 0.15, engine="exact", seed=77)
    texts = Page(result_bytes(analysis, ".html")).texts
    checksum = hashlib.sha256(EXAMPLE.read_bytes()).hexdigest()
    command = "basketlab analyze example.csv --p0 0.15 --engine exact --seed 77"
    assert {
        checksum,
        command,
        "77",
        f"basketlab {bc.__version__}",
        "Account of the rows",
        *analysis.warnings,
    } <= set(texts)


def test_patients_are_listed_only_on_request(trial):
    analysis = bc.analyze(trial, 0.15, engine="exact")

    def mentions_a_patient(ending, patients):
        content = result_bytes(analysis, ending, patients)
        if ending == ".xlsx":
            content = zipfile.ZipFile(io.BytesIO(content)).read("xl/sharedStrings.xml")
        return b"P017" in content

    assert not any(mentions_a_patient(ending, None) for ending in (".html", ".xlsx", ".csv", ".json"))
    assert mentions_a_patient(".html", trial)
    assert mentions_a_patient(".xlsx", trial)
    with pytest.raises(bc.InputError, match="not the ones behind this result"):
        result_bytes(analysis, ".html", bc.read_trial(EXAMPLE))


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        (
            {},
            ["Manhattan", "numerical integration", "above 0.95", "p0 is 15%", "conditional on the clusters"],
            ["NUTS"],
        ),
        ({"prior": "centred", "parameters": {"tau_rate": 0.25}}, ["logit p − logit p0", "rate 0.25"], []),
        (
            {"endpoint": "dcr", "after_pd": "drop", "level": 0.8},
            ["CR, PR or SD", "left out", "80%", "above 0.9,"],
            [],
        ),
        ({"ne": "state", "empty_rows": "stay"}, ["fifth state", "absorbing"], ["uniform"]),
        ({"method": "binomial-test"}, ["p-value is below 0.05", "confidence"], ["posterior", "transition"]),
        ({"groups": dict.fromkeys(NAMES, 1)}, ["clustered by hand"], ["silhouette"]),
    ],
)
def test_the_methods_paragraph_follows_the_settings_that_were_used(trial, settings, said, unsaid):
    paragraph, *_ = of_analysis(bc.analyze(trial, 0.15, engine="exact", **settings))
    assert [words for words in said + unsaid if words in paragraph] == said


def test_a_designs_methods_text_has_its_looks_and_calibrated_cutoffs():
    result = bc.calibrate(awkward_study().replace(interims=[{"n": 6, "stop_at_most": 0}]), 0.1, "fwer")
    text = " ".join(of_calibration(result))
    for words in (
        "After 6 patients",
        "fully followed",
        "family-wise error at 10%",
        f"above {result.cutoffs['trajectory']:g}.",
    ):
        assert words in text


def charts_drawn(result):
    items = [item for items in contents_of(result).sections.values() for item in items]
    return [item.draw() for item in items if isinstance(item, Chart)]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("baskets", [1, 2, 4])
def test_every_method_can_be_reported_with_an_unevaluable_basket(method, baskets):
    scans = awkward_scans()
    scans = scans[scans["basket"].isin(NAMES[:baskets])]
    trial = bc.read_trial(scans.assign(response=scans["response"].where(scans["basket"] != NAMES[1], "NE")))
    analysis = bc.with_robustness(
        trial, bc.analyze(trial, 0.2, method=method, parameters=needed(method), engine="exact")
    )
    forest = charts_drawn(analysis)[0]
    drawn = [x for trace in forest.data if trace.error_x.array for x in trace.x]
    assert sorted(drawn) == sorted(basket.mean for basket in analysis.baskets)
    assert zipfile.is_zipfile(io.BytesIO(result_bytes(analysis, ".xlsx")))


def test_figures_hold_no_live_markup(result):
    for figure in charts_drawn(result):
        assert not any(
            name
            in figure.to_json(engine="json")
            .replace("\\u003c", "<")
            .replace("\\u003e", ">")
            .replace("\\u002f", "/")
            for name in ("<b>x</b>", "$x$")
        )


def test_a_size_out_of_reach_can_be_reported():
    result = bc.sample_size(awkward_study(), 0.999, 0.01, smallest=3, largest=4)
    assert result.sizes == {"trajectory": None, "independent": None}
    assert "No size that was tried is sufficient." in " ".join(Page(result_bytes(result, ".html")).texts)


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0.5, "0.500"),
        (0.95004, "0.95004"),
        (0.94996, "0.94996"),
        (0.99999, "> 0.999"),
        (1e-7, "< 0.001"),
        (0.95, "0.950"),
    ],
)
def test_a_shown_probability_lies_on_its_own_side_of_the_cutoff(value, shown):
    assert probability(value, 0.95) == shown


def test_no_figure_of_nine_scenarios_is_taller_than_a_printed_page():
    result = bc.simulate(bc.read_study(REFERENCE / "paper.toml"), replicates=5)
    charts = contents_of(result).sections["Type I error and power"]
    heights = [chart.draw().layout.height for chart in charts if isinstance(chart, Chart)]
    assert len(heights) == 3
    assert max(heights) < 1200


def test_an_unknown_ending_is_refused(result):
    with pytest.raises(bc.InputError, match=r"\.html or \.xlsx"):
        result_bytes(result, ".pdf")
