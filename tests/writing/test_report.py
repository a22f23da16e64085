"""The report, as a real Chromium shows it."""

import json

import pytest
from playwright.sync_api import expect
from problems import EXAMPLES, small

import unbuild

MARKUP = "</script><b>x"
"""If a name like this were not escaped, it would end the page's data and turn what follows bold."""

START_PRINTING = "window.dispatchEvent(new Event('beforeprint'))"


@pytest.fixture
def open_report(browser, tmp_path):
    """Give a function that writes a report and opens it. The test fails on any console error or further request."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    faults = []

    def on_console_message(message):
        if message.type == "error":
            faults.append(message.text)

    def on_request(request):
        if not request.url.endswith("/report.html"):
            faults.append(request.url)

    page.on("console", on_console_message)
    page.on("request", on_request)
    page.on("pageerror", lambda error: faults.append(str(error)))

    def write_and_open(content):
        path = tmp_path / "report.html"
        unbuild.write(content, path)
        page.goto(path.as_uri())
        page.wait_for_function("!document.getElementById('data') || document.body.dataset.ready", timeout=120_000)
        return page

    yield write_and_open
    page.close()
    assert faults == []


def as_number(text):
    return float(text.replace(",", ""))


def numbers_in(page, selector):
    texts = page.locator(selector).all_inner_texts()
    return [as_number(text) for text in texts]


def to_the_cent(expected):
    return pytest.approx(expected, abs=0.006)


def problem_with_markup(returns):
    """Make a problem in which everything is named with markup. It needs 2 returns, and has a bom row twice."""
    part = MARKUP + "2"
    bom_row = {"parent": MARKUP, "child": part, "yield": 1, "operation": MARKUP}
    return unbuild.Problem.from_tables(
        periods=[MARKUP, "2"],
        items=[{"item": MARKUP, "name": MARKUP}, {"item": part, "holding_cost": 1}],
        operations=[{"item": MARKUP, "operation": MARKUP, "operation_cost": 1}],
        bom=[bom_row, bom_row],
        demand=[{"item": part, "period": MARKUP, "quantity": 4}],
        returns=[{"item": MARKUP, "period": MARKUP, "quantity": returns}],
        capacity=[{"resource": MARKUP, "available": 9}],
        routing=[{"item": MARKUP, "operation": MARKUP, "resource": MARKUP, "unit_time": 1}],
    )


@pytest.mark.parametrize("example", ["laptops", "battery-packs"])
def test_totals_equal_the_json(open_report, tmp_path, example):
    result = unbuild.solve(unbuild.read(EXAMPLES / example), time_limit=3)
    unbuild.write(result, tmp_path / "plan.json")
    record = json.loads((tmp_path / "plan.json").read_text())
    saving = record["rules"][0]["cost"] - record["cost"]
    costs = list(record["costs"].values())
    units_ordered = sum(order["quantity"] for order in record["orders"])

    page = open_report(result)

    assert as_number(page.inner_text("#total")) == to_the_cent(record["cost"])
    assert as_number(page.inner_text("#saving")) == to_the_cent(saving)
    assert numbers_in(page, "#costs tbody .figure") == to_the_cent(costs)
    assert sum(numbers_in(page, "#orders tbody td:nth-child(2)")) == units_ordered
    assert page.locator("#flow-chart .sankey-link").count() > 4

    top_of_work = page.locator("#first").bounding_box()["y"]
    top_of_costs = page.locator("#costs").bounding_box()["y"]
    assert top_of_work < top_of_costs


def test_search_filter_and_print(open_report):
    problem = unbuild.generate(items=300, periods=30)
    page = open_report(unbuild.solve(problem, time_limit=0.5))

    item_title = page.locator("#item-title")
    page.fill("#search", "i25")
    expect(item_title).to_have_text("I25")
    page.click("#matches a:text-is('I251')")
    expect(item_title).to_have_text("I251")

    source = page.locator("#item-sources a").first
    parent = source.inner_text()
    source.click()
    expect(item_title).to_have_text(parent)

    page.fill("#search", "no such")
    expect(page.locator("#matches")).to_have_text("No item matches.")

    schedule_rows = page.locator("#orders tbody tr")
    assert schedule_rows.count() == 15
    page.click("#all-orders")
    assert schedule_rows.count() > 30
    page.fill("#filter", "I0")
    assert schedule_rows.count() == 1

    page.evaluate(START_PRINTING)
    assert page.locator("#orders table").count() == 3
    assert page.locator("#orders a").all_inner_texts() == ["I0", "I0", "I0"]


@pytest.mark.parametrize("width", [390, 1400])
def test_nothing_runs_off_the_screen_or_the_paper(open_report, width):
    problem = unbuild.generate("rebuilder", items=30, periods=26)
    page = open_report(unbuild.solve(problem, time_limit=0.5))

    page.set_viewport_size({"width": width, "height": 800})
    page.wait_for_function(f"document.documentElement.scrollWidth <= {width}")

    page.emulate_media(media="print")
    page.evaluate(START_PRINTING)
    table_widths = page.evaluate("[...document.querySelectorAll('table')].map((table) => table.offsetWidth)")
    assert max(table_widths) <= 960

    printed_rows = page.locator("#orders table").first.locator("tbody tr")
    assert printed_rows.count() == page.evaluate("Object.keys(data.grids.orders).length")


def test_a_name_with_markup_stays_text_everywhere(open_report):
    page = open_report(unbuild.solve(problem_with_markup(returns=3)))
    page.fill("#search", MARKUP)

    for element_id in (
        "warnings",
        "first",
        "flow-chart",
        "level-chart",
        "orders",
        "load-charts",
        "matches",
        "item-title",
        "item-chart",
        "item-levels",
        "drivers",
    ):
        expect(page.locator(f"#{element_id}")).to_contain_text(MARKUP)
    assert page.locator("b:text-matches('^x'), tspan[style*='bold']").count() == 0


def test_without_a_plan_the_page_explains_the_shortfalls(open_report):
    page = open_report(unbuild.solve(problem_with_markup(returns=1)))

    text = page.inner_text("body")
    assert "There is no plan" in text
    assert f"1 more {MARKUP} in period {MARKUP} would allow a plan" in text


def test_a_plan_that_does_nothing_says_so(open_report):
    problem = small("A>B:1", {"B": [0]})

    page = open_report(unbuild.solve(problem))

    assert "Nothing is taken apart" in page.inner_text("#first")


def test_a_simulation_adds_its_section(open_report):
    problem = small("A>B:1", {"B": [50, 50]}, items={"B": {"shortage_cost": 9}})
    plan = unbuild.solve(problem).plan
    simulation = unbuild.simulate(problem, plan, demand_cv=0.3)

    page = open_report(simulation)

    assert as_number(page.inner_text("#mean-cost")) == to_the_cent(simulation.mean_cost)
    assert page.locator("#risk-chart .point").count() > 5
