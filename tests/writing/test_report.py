"""The page, in real Chromium."""

import json

import pytest
from playwright.sync_api import expect
from problems import EXAMPLES, small

import unbuild

NASTY = "</script><b>x"


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. Whatever the test then does, there must be no console error and no request."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.endswith("/report.html") or faults.append(request.url))

    def open_report(content):
        unbuild.write(content, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_function("!document.getElementById('data') || document.body.dataset.ready", timeout=120_000)
        return page

    yield open_report
    page.close()
    assert faults == []


def figure(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize("example", ["laptops", "battery-packs"])
def test_totals_equal_the_json(show, tmp_path, example):
    result = unbuild.solve(unbuild.read(EXAMPLES / example), time_limit=1)
    unbuild.write(result, tmp_path / "plan.json")
    page, record = show(result), json.loads((tmp_path / "plan.json").read_text())
    assert figure(page.inner_text("#total")) == pytest.approx(record["cost"], abs=0.006)
    assert figure(page.inner_text("#saving")) == pytest.approx(record["rules"][0]["cost"] - record["cost"], abs=0.006)
    assert list(map(figure, page.locator("#costs tbody .figure").all_inner_texts())) == pytest.approx(
        list(record["costs"].values()), abs=0.006
    )
    assert sum(map(figure, page.locator("#orders tbody td:nth-child(2)").all_inner_texts())) == sum(
        o["quantity"] for o in record["orders"]
    )
    assert page.locator("#flow-chart .sankey-link").count() > 4
    assert page.locator("#first").bounding_box()["y"] < page.locator("#costs").bounding_box()["y"]


def test_search_filter_and_print(show):
    page = show(unbuild.solve(unbuild.generate(items=300, periods=30), time_limit=0.5))
    page.fill("#search", "i25")
    expect(page.locator("#item-title")).to_have_text("I25")
    page.click("#matches a:text-is('I251')")
    expect(page.locator("#item-title")).to_have_text("I251")
    source = page.locator("#item-sources a").first
    parent = source.inner_text()
    source.click()
    expect(page.locator("#item-title")).to_have_text(parent)
    page.fill("#search", "no such")
    expect(page.locator("#matches")).to_have_text("No item matches.")
    assert page.locator("#orders tbody tr").count() == 15
    page.click("#all-orders")
    assert page.locator("#orders tbody tr").count() > 30
    page.fill("#filter", "I0")
    assert page.locator("#orders tbody tr").count() == 1
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#orders table").count() == 3
    assert page.locator("#orders a").all_inner_texts() == ["I0"] * 3


@pytest.mark.parametrize("width", [390, 1400])
def test_nothing_runs_off_the_screen_or_the_paper(show, width):
    page = show(unbuild.solve(unbuild.generate("rebuilder", items=30, periods=26), time_limit=0.5))
    page.set_viewport_size({"width": width, "height": 800})
    page.wait_for_function(f"document.documentElement.scrollWidth <= {width}")
    page.emulate_media(media="print")
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("Math.max(...[...document.querySelectorAll('table')].map((t) => t.offsetWidth))") <= 960
    assert page.locator("#orders table").first.locator("tbody tr").count() == page.evaluate(
        "Object.keys(data.grids.orders).length"
    )


def nasty(returns):
    return unbuild.Problem.from_tables(
        periods=[NASTY, "2"],
        items=[{"item": NASTY, "name": NASTY}, {"item": NASTY + "2", "holding_cost": 1}],
        operations=[{"item": NASTY, "operation": NASTY, "operation_cost": 1}],
        bom=[{"parent": NASTY, "child": NASTY + "2", "yield": 1, "operation": NASTY}] * 2,
        demand=[{"item": NASTY + "2", "period": NASTY, "quantity": 4}],
        returns=[{"item": NASTY, "period": NASTY, "quantity": returns}],
        capacity=[{"resource": NASTY, "available": 9}],
        routing=[{"item": NASTY, "operation": NASTY, "resource": NASTY, "unit_time": 1}],
    )


def test_an_awkward_name_stays_text_everywhere(show):
    page = show(unbuild.solve(nasty(returns=3)))
    page.fill("#search", NASTY)
    for place in (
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
        expect(page.locator(f"#{place}")).to_contain_text(NASTY)
    assert page.locator("b:text-matches('^x'), tspan[style*='bold']").count() == 0


def test_without_a_plan_the_page_explains_the_shortfalls(show):
    text = show(unbuild.solve(nasty(returns=1))).inner_text("body")
    assert "There is no plan" in text
    assert f"1 more {NASTY} in period {NASTY} would allow a plan" in text


def test_a_plan_that_does_nothing(show):
    assert "Nothing is taken apart" in show(unbuild.solve(small("A>B:1", {"B": [0]}))).inner_text("#first")


def test_a_simulation_adds_its_section(show):
    problem = small("A>B:1", {"B": [50, 50]}, items={"B": {"shortage_cost": 9}})
    simulation = unbuild.simulate(problem, unbuild.solve(problem).plan, demand_cv=0.3)
    page = show(simulation)
    assert figure(page.inner_text("#mean-cost")) == pytest.approx(simulation.mean_cost, abs=0.006)
    assert page.locator("#risk-chart .point").count() > 5
