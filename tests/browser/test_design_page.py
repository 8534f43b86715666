import json
import re

import docx
import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import basket_core as bc
from benchmarks.browsing import (
    chart_text,
    download,
    field,
    fill,
    go,
    open_more,
    pick,
    press,
    settle,
    sharpened,
    tab,
    table,
    tiles,
    upload,
)
from tests.awkward import NAMES

STORES = ("sessionStorage", "localStorage")


@pytest.fixture
def example(open_page, server):
    page = open_page(server + "/design", viewport={"width": 1280, "height": 720})
    expect(page.locator(".rule")).to_have_text("1/9, 8/34")
    return page


@pytest.fixture
def exact_example(example):
    """With no design that borrows, which would start a search at each change."""
    open_more(example)
    example.get_by_test_id("stMultiSelect").get_by_role("button", name="Clear all").click()
    expect(example.get_by_role("cell", name="Trajectory")).to_have_count(0)
    fill(example, "Simulated trials", 600)
    sharpened(example)
    return example


def stored(page):
    return page.evaluate("JSON.stringify([{...localStorage}, {...sessionStorage}])")


def test_the_example_fits_a_projector_and_ends_at_the_commands_figures(example, tmp_path):
    sharpened(example)
    for part in ".rule", ".tiles", ".table":
        expect(example.locator(part).first).to_be_in_viewport(ratio=1)
    found = bc.find_designs(
        baskets=5, p0=0.15, p1=0.35, alpha=0.05, power=0.8, accrual=2, scan_months=2, choose="trajectory"
    )
    assert table(example, "Rule")["Expected duration (months)"] == [
        f"{one.trial_months:.1f}" for one in found.designs
    ]
    pick(example, "Design", "Trajectory")
    sharpened(example)
    assert tiles(example)["Power"] == f"{found.design().power:.1%}"
    assert bc.read_study(download(example, "Save design", tmp_path)) == found.design().study
    text = " ".join(one.text for one in docx.Document(download(example, "Word section", tmp_path)).paragraphs)
    assert "The chosen design: Trajectory" in text
    tab(example, "Figures")
    assert "Simon optimal" in chart_text(example)


def test_what_ifs_and_pins_survive_a_reload_and_stay_out_of_the_address(exact_example, server):
    press(exact_example, "Pin")
    exact_example.get_by_text("Baskets differ").click()
    fill(exact_example, "Name of basket 5", NAMES[0])
    fill(exact_example, "Accrual rate of basket 5", 0.5)
    tab(exact_example, "Rule")
    fill(exact_example, "Maximum sample size", 40)
    sharpened(exact_example)
    expect(exact_example.locator(".tile.broken b")).to_have_text("9.7% ✗")
    before = tiles(exact_example)
    press(exact_example, "Pin")
    tab(exact_example, "Pins")
    fill(exact_example, "Name of pin 2", NAMES[2])

    exact_example.reload()
    sharpened(exact_example)
    assert (tiles(exact_example), exact_example.url) == (before, server + "/design")
    expect(field(exact_example, "Name of basket 5")).to_have_value(NAMES[0])
    tab(exact_example, "Pins")
    assert f"2 ({NAMES[0]} 0.5)" in table(exact_example, NAMES[2])[NAMES[2]]
    expect(exact_example.locator("td.differs").filter(has_text="Set by hand")).to_be_visible()
    tab(exact_example, "True rates")
    assert table(exact_example, "Declared active")["Basket"][4] == NAMES[0]

    exact_example.goto(server + "/simulation")
    expect(field(exact_example, "Sample size of a basket")).to_have_value("40")


def test_the_sequential_design_is_told_drawn_and_saved(exact_example, tmp_path):
    page = exact_example
    found = bc.find_designs(baskets=5, p0=0.15, p1=0.35, alpha=0.05, power=0.8, methods=[]).design(
        "sequential"
    )
    pick(page, "Design", "Sequential")
    sharpened(page)
    expect(page.locator(".rule")).to_have_text(found.rule)
    expect(page.get_by_text("The first response opens places up to")).to_be_visible()
    assert tiles(page)["Expected sample size"] == f"{found.expected_n_null:.1f}"
    waiting = table(page, "Interim analyses")
    place = waiting["Design"].index("Sequential")
    assert float(waiting["Expected sample size, no pauses"][place]) > float(
        waiting["Expected sample size, with pauses"][place]
    )
    assert bc.read_study(download(page, "Save design", tmp_path)).interims == found.study.interims
    tab(page, "Rule")
    assert {"Sequential", "Simon optimal"} <= set(chart_text(page))


def test_non_binding_futility_holds_the_error_when_every_stop_is_ignored(exact_example):
    def ignored():
        found = table(exact_example, "Type I error, futility ignored")
        cells = dict(zip(found["Design"], found["Type I error, futility ignored"], strict=True))
        return [float(cells[name].rstrip("%")) for name in ("Simon optimal", "Sequential")]

    assert min(ignored()) > 5
    exact_example.get_by_text("Non-binding futility", exact=True).click()
    sharpened(exact_example)
    assert max(ignored()) <= 5


def test_a_small_basket_misses_its_power_alone_until_it_has_its_own(exact_example):
    page = exact_example
    page.get_by_text("Baskets differ").click()
    fill(page, "Maximum sample size of basket 5", 15)
    sharpened(page)
    baskets = table(page, "Expected sample size at p0")
    assert baskets["Rule"][:4] == ["1/9, 8/34"] * 4
    assert ["✗" in cell for cell in baskets["Power"]] == [False] * 4 + [True]
    expect(page.get_by_text("Basket 5 cannot reach 80% power")).to_contain_text("would need 28 patients")
    fill(page, "Power of basket 5", 40)
    sharpened(page)
    assert not any("✗" in cell for cell in table(page, "Expected sample size at p0")["Power"])


def test_a_basket_gets_its_own_cut_off_by_hand(exact_example):
    page = exact_example
    tab(page, "Rule")
    pick(page, "Decided by", "One cluster")
    pick(page, "Change", "Basket 2")
    fill(page, "Cut-off", 0.8)
    sharpened(page)
    baskets = table(page, "Expected sample size at p0")
    assert [cell == "0.8" for cell in baskets["Cut-off"]] == [False, True, False, False, False]
    errors = [float(cell.partition("%")[0]) for cell in baskets["Type I error, global null"]]
    assert errors[1] == max(errors)


def test_inputs_that_clash_show_their_cause_and_no_figure(exact_example):
    fill(exact_example, "Null response rate (%)", 40)
    expect(exact_example.get_by_test_id("stAlertContentError")).to_contain_text(
        "above the null response rate, 40%"
    )
    assert tiles(exact_example) == {}
    fill(exact_example, "Target response rate (%)", 60)
    expect(exact_example.locator(".rule")).to_have_text("7/16, 23/46")  # Simon (1989), table 1


def test_what_is_being_typed_stays_while_figures_come_in(example):
    fill(example, "Target response rate (%)", 40, 0)
    field(example, "Power (%)").fill("9")
    sharpened(example)
    expect(field(example, "Power (%)")).to_have_value("9")


def test_the_detail_pages_share_the_study_and_a_trial_is_analysed_by_it(exact_example, tmp_path):
    go(exact_example, "Design: scenarios")
    expect(field(exact_example, "Sample size of a basket")).to_have_value("34")
    tab(exact_example, "Timing")
    fill(exact_example, "Accrual rate (per month)", 3)
    go(exact_example, "Design")
    expect(field(exact_example, "Accrual rate (per month)")).to_have_value("3")
    sharpened(exact_example)
    press(exact_example, "Analyse a trial with this design")
    (tmp_path / "counts.csv").write_text("basket,n,responders\nColon,9,1\nLung,34,9\n")
    upload(exact_example, "Responses", tmp_path / "counts.csv")
    go(exact_example, "Results")
    assert table(exact_example, "Stopped early")["Stopped early"] == ["futility", "–"]


def test_a_browser_keeps_nothing_of_a_trial_or_its_fitted_profiles(page):
    press(page, "Use the synthetic example")
    go(page, "Design: scenarios")
    press(page, "The uploaded trial")
    go(page, "Design")
    expect(page.get_by_text("fitted to the uploaded trial")).to_be_visible()
    expect(field(page, "Name of basket 4")).to_have_value(re.compile("[A-Z][a-z]+$"))
    open_more(page)
    page.get_by_test_id("stMultiSelect").get_by_role("button", name="Clear all").click()
    fill(page, "Simulated trials", 600)
    fill(page, "Power (%)", 85, 0)
    page.wait_for_function("JSON.stringify({...localStorage}).includes('0.85')")
    sharpened(page)
    press(page, "Pin")
    settle(page)
    assert not any(word in stored(page) for word in ("Lung", "transitions", "profiles", "Variant"))
    go(page, "Design: scenarios")
    press(page, "The earlier study")
    assert "Lung" in chart_text(page)
    page.reload()
    go(page, "Design")
    expect(page.get_by_text("which the browser does not keep")).to_be_visible()


def kept_in(page, store):
    return page.evaluate(f"Object.entries({store}).find(([key]) => key.startsWith('basketlab design'))[1]")


def put_in(page, store, text):
    script = f"text => {{ for (const key of Object.keys({store})) if (key.startsWith('basketlab design')) {store}[key] = text }}"
    page.evaluate(script, text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [('{"format": 99, "current": 1}', "A newer basketlab stored it"), ("{", "It is damaged")],
)
def test_a_stored_design_that_cannot_be_opened_stays_until_the_user_replaces_it(exact_example, text, reason):
    page = exact_example
    for store in STORES:
        put_in(page, store, text)
    page.goto(page.url.replace("/design", "/study"))
    expect(page.get_by_text("could not be opened")).to_be_visible()
    go(page, "Design")
    expect(page.locator(".rule")).to_have_text("1/9, 8/34")
    fill(page, "Power (%)", 85)
    assert [kept_in(page, store) for store in STORES] == [text, text]
    go(page, "Design: scenarios")
    go(page, "Design")
    expect(page.get_by_text("could not be opened")).to_contain_text(re.compile(f"{reason}.*not being kept"))
    assert download(page, "Download the stored design").read_text() == text
    assert [kept_in(page, store) for store in STORES] == [text, text]

    press(page, "Replace it with this design")
    expect(page.get_by_text("not being kept")).to_have_count(0)
    page.reload()
    expect(field(page, "Power (%)")).to_have_value("85")


def test_what_another_tab_stores_meanwhile_is_replaced_only_if_it_can_be_opened(exact_example):
    page, ours = exact_example, json.loads(kept_in(exact_example, "localStorage"))
    put_in(page, "localStorage", json.dumps(ours | {"version": "1.1.0"}))
    fill(page, "Power (%)", 85)
    page.wait_for_function("JSON.stringify({...localStorage}).includes('0.85')")

    # A later release can add a key and keep the format.
    put_in(page, "localStorage", newer := json.dumps(ours | {"a_new_key": 1}))
    fill(page, "Power (%)", 90)
    assert kept_in(page, "localStorage") == newer
    expect(page.get_by_text("not being kept")).to_contain_text("a_new_key")
    page.reload()
    expect(field(page, "Power (%)")).to_have_value("85")
    expect(page.get_by_text("not being kept")).to_be_visible()
    assert kept_in(page, "localStorage") == newer


def test_a_browser_that_cannot_store_the_design_says_so(exact_example):
    page = exact_example
    page.evaluate(
        "() => { Storage.prototype.setItem = () => { throw new DOMException('', 'QuotaExceededError') } }"
    )
    fill(page, "Power (%)", 85)
    expect(page.get_by_text("storage is full or switched off")).to_be_visible()


@pytest.mark.parametrize(
    ("address", "shown"), [("sample_size", "No search has been run"), ("sweeps", "Nothing has been swept")]
)
def test_the_address_of_a_part_of_a_page_leads_to_it_and_is_not_in_the_menu(
    open_page, server, address, shown
):
    page = open_page(f"{server}/{address}")
    expect(page.get_by_text(shown)).to_be_visible()
    menu = page.get_by_test_id("stSidebarNavLink").get_by_test_id("stMarkdownContainer")
    expect(menu).to_have_text(
        [
            "Start",
            *("Design", "Design: scenarios", "Design: simulation", "Design: calibration"),
            *("Data", "Trajectories", "Clusters", "Results", "Monitor"),
            *("Replication", "Saved results", "Help"),
        ]
    )


def test_widgets_whose_code_arrives_late_keep_their_values(exact_example):
    page, held = exact_example, []
    fill(page, "Maximum type I error (%)", 8)
    page.route(re.compile(r"/(Selectbox|NumberInput)\.[^/]*js$"), lambda route: held.append(route))
    page.reload()
    page.get_by_role("tab", name="Pins").click()
    page.get_by_text("Nothing is pinned").wait_for()
    assert held
    for route in held:
        route.continue_()
    settle(page)
    tab(page, "Compare")
    assert [field(page, label).input_value() for label in ("Baskets", "Maximum type I error (%)")] == [
        "5",
        "8",
    ]
    expect(page.locator(".rule")).to_have_text("1/9, 8/34")


def test_a_page_with_final_figures_stops_talking_to_the_server(open_page, server):
    page, sent = open_page(server + "/design"), []
    page.on("websocket", lambda socket: socket.on("framesent", sent.append))
    page.reload()
    sharpened(page)
    pick(page, "Design", "Trajectory")  # a search for the chosen design changes the timer's pace
    fill(page, "Target response rate (%)", 55)
    sharpened(page)
    before = len(sent)
    page.wait_for_timeout(2000)
    assert len(sent) == before > 0


class WithEveryTick:
    """Stands between the browser and the server, and sends each request as if it had left with a tick of the timer.

    The browser does that by itself when the two coincide, so some requests arrive here in that form already.
    """

    def __init__(self):
        self.timer, self.on, self.merged = None, False, 0

    def connect(self, browser):
        server = browser.connect_to_server()
        browser.on_message(lambda content: server.send(self.request(content)))
        server.on_message(lambda content: browser.send(self.answer(content)))

    def request(self, content):
        message = BackMsg.FromString(content)
        if self.on and message.HasField("rerun_script") and not message.rerun_script.fragment_id:
            message.rerun_script.fragment_id = self.timer
            self.merged += 1
        return message.SerializeToString()

    def answer(self, content):
        """The timer belongs to the part of the page that holds the status line."""
        if b"All figures are final" in content:
            self.timer = ForwardMsg.FromString(content).delta.fragment_id
        return content


def test_a_change_or_a_click_that_travels_with_a_tick_of_the_timer_is_not_lost(open_page, server):
    page, relay = open_page(server + "/design"), WithEveryTick()
    page.route_web_socket("**/stream", relay.connect)
    page.reload()
    sharpened(page)
    relay.on = True

    open_more(page)
    expect(field(page, "Simulated trials")).to_be_visible()
    tab(page, "Rule")
    expect(field(page, "Maximum sample size")).to_be_visible()
    fill(page, "Target response rate (%)", 40)
    expect(page.locator(".rule")).to_have_text("1/7, 6/25")
    sharpened(page)
    press(page, "Analyse a trial with this design")
    expect(page.get_by_role("heading", name="Data", level=1)).to_be_visible()
    assert relay.timer and relay.merged


def test_a_rule_set_by_hand_outlasts_a_search_in_the_queue(exact_example):
    page = exact_example
    page.get_by_text("Baskets differ").click()
    tab(page, "Rule")
    fill(page, "Maximum sample size", 40)
    fill(page, "Maximum sample size of basket 1", 500)
    for cap in 400, 450, 480:
        fill(page, "Maximum sample size of basket 2", cap)
        sharpened(page)
        expect(page.locator(".rule")).to_have_text("1/9, 8/40")
