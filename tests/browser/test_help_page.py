"""The manual in the application."""

from playwright.sync_api import expect

from benchmarks.browsing import go, pick_unlabelled, press, settle


def heading(page, name):
    return page.locator(".manual").get_by_role("heading", name=name, exact=True)


def follow(page, name):
    page.locator(".manual").get_by_role("link", name=name, exact=True).first.click()
    settle(page)


def test_reading_the_manual_keeps_the_trial_and_the_browsers_way_back(page):
    press(page, "Use the synthetic example")
    go(page, "Help")
    follow(page, "Analyse a trial")
    expect(heading(page, "Analyse a trial")).to_be_in_viewport()

    follow(page, "the command line has other defaults")
    expect(heading(page, "Default settings")).to_be_in_viewport()
    follow(page, "Non-binding futility")
    expect(heading(page, "Non-binding futility")).to_be_in_viewport()
    assert page.url.endswith("/help?topic=analysis-options&section=non-binding-futility")

    page.go_back()
    page.go_back()
    expect(heading(page, "Analyse a trial")).to_be_visible()
    pick_unlabelled(page, "Topic", "Glossary")
    expect(heading(page, "Glossary")).to_be_in_viewport()
    go(page, "Data")
    expect(page.get_by_text("131 patients in 6 baskets")).to_be_visible()
    go(page, "Help")
    expect(heading(page, "Glossary")).to_be_in_viewport()


def test_a_page_opens_its_own_section_in_a_new_tab_also_under_a_base_path(start_server, open_page):
    url = start_server(BASKETLAB_BASE_PATH="trials/basketlab")
    page = open_page(f"{url}/results")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Help for this page").click()
    expect(heading(opened.value, "The Results page")).to_be_in_viewport()

    go(page, "Start")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Read the tutorial").first.click()
    expect(heading(opened.value, "Design a trial")).to_be_in_viewport()


def test_an_unknown_topic_shows_the_contents_and_says_so(open_page, server):
    page = open_page(f"{server}/help?topic=no-such-topic")
    expect(page.get_by_text("The manual has no topic at this address.")).to_be_visible()
    expect(heading(page, "Contents")).to_be_visible()
