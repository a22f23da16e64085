"""The weekly job on the page, in real Chromium."""

import zipfile

import pytest
from playwright.sync_api import expect
from problems import EXAMPLES, shared
from serving import (
    TIMEOUT_MILLISECONDS,
    TINY_TABLES,
    awaiting_outcome,
    download,
    drop,
    look_at,
    press,
    press_and_wait,
    served,
    shown_cost,
    type_in,
)

import unbuild

MARKUP = "</script><img src=x onerror=alert(1)>"
VIEWS = ("This period", "Schedule", "Load", "Levels", "Ledger and why", "What if", "Risk", "Take away", "Plan")
PHONE_WIDTH = 390


@pytest.fixture(scope="module")
def address():
    with served() as server:
        yield server.address


@pytest.fixture
def open_tab(browser):
    """Give a function that opens tabs. In those, no script may fail and nothing may be asked of another server."""
    faults = []

    def note_script_error(error):
        faults.append(str(error.error))

    def note_policy_violation(message):
        if "Security Policy" in message.text:
            faults.append(message.text)

    def note_outside_request(request):
        if not request.url.startswith("http://127.0.0.1:"):
            faults.append(request.url)

    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(TIMEOUT_MILLISECONDS)
    context.on("weberror", note_script_error)
    context.on("console", note_policy_violation)
    context.on("request", note_outside_request)

    def open_at(address):
        page = context.new_page()
        page.goto(address)
        return page

    yield open_at
    context.close()
    assert faults == []


@pytest.fixture
def page(open_tab, address):
    return open_tab(address)


def count_firm_cells(page):
    return page.locator("td.firm").count()


def width_of(page):
    return page.evaluate("document.documentElement.scrollWidth")


def test_from_an_example_to_its_downloads(page, tmp_path):
    page.get_by_role("button", name="Laptops").click()
    expect(page.locator("#tree")).to_contain_text("AIR-13")
    press_and_wait(page, "Plan")
    problem = unbuild.read(EXAMPLES / "laptops")
    cost = shown_cost(page)

    look_at(page, "Take away")
    workbook = download(page, "Download: The plan's workbook", tmp_path)
    evaluation = unbuild.evaluate(problem, unbuild.read_plan(workbook))
    assert evaluation.feasible
    assert evaluation.cost == pytest.approx(cost, abs=0.006)

    report = download(page, "Download: The report", tmp_path)
    assert f"{cost:,.2f}" in report.read_text()
    order_list = download(page, "Download: List of orders", tmp_path)
    assert order_list.name == "orders.xlsx"
    data = download(page, "Download: This week's data", tmp_path)
    assert unbuild.read(data) == problem


def test_the_template_plans_and_prints_the_work_alone(page, tmp_path):
    template = download(page, "Download the template", tmp_path)
    page.set_input_files("[type=file]", template)
    expect(page.locator("h1")).to_have_text("Your data is ready to plan")
    press_and_wait(page, "Plan")

    page.get_by_role("link", name="See this period's work").click()
    page.emulate_media(media="print")
    printed = page.inner_text("body")
    assert "Take apart" in printed
    assert "template.xlsx" in printed
    assert "Total cost" not in printed
    assert "Take away" not in printed


def test_a_firm_order_and_its_undo(page, tmp_path):
    drop(page, **TINY_TABLES)
    press_and_wait(page, "Plan")
    assert shown_cost(page) == 145

    look_at(page, "Schedule")
    type_in(page, "Take apart CORE in period 2027-W04", "5")
    expect(page.locator("#last-change")).to_contain_text("now costs 225.00, which is 80.00 more. It moved 2 orders.")
    expect(page.get_by_label("Take apart CORE in period 2027-W02, was 15")).to_have_value("10")
    expect(page.get_by_label("Take apart CORE in period 2027-W04, firm")).to_be_focused()

    page.reload()
    look_at(page, "Take away")
    next_week = unbuild.read(download(page, "Download: Next week's workbook", tmp_path))
    assert next_week.to_tables()["firm"] == [{"item": "CORE", "period": "2027-W04", "quantity": 5}]

    look_at(page, "Schedule")
    type_in(page, "Take apart CORE in period 2027-W04", "")
    assert shown_cost(page) == 145
    assert count_firm_cells(page) == 0

    press_and_wait(page, "Undo")
    assert shown_cost(page) == 225
    assert count_firm_cells(page) == 1

    with awaiting_outcome(page):
        page.keyboard.press("Control+z")
    assert shown_cost(page) == 145
    assert page.locator("#last-change").count() == 0


def test_an_edit_that_cannot_be_leaves_the_plan(page):
    drop(page, **TINY_TABLES)
    press_and_wait(page, "Plan")
    look_at(page, "Schedule")

    cell = page.get_by_label("Take apart CORE in period 2027-W02")
    cell.fill("1.5")
    cell.press("Enter")
    expect(page.locator("#firm")).to_contain_text("must be a whole number")

    type_in(page, "Take apart CORE in period 2027-W02", "0")
    expect(page.locator("#setback")).to_contain_text("SEAL is 10 short in period 2027-W02")
    assert shown_cost(page) == 145
    assert cell.input_value() == "15"


def test_a_remedy_for_an_infeasible_problem(page):
    drop(page, **TINY_TABLES, returns="item,period,quantity|CORE,2027-W02,12")
    press_and_wait(page, "Plan")
    expect(page.locator("h1")).to_have_text("There is no plan")

    with awaiting_outcome(page):
        page.get_by_role("button", name="Try it: Limited by the returns").click()
    expect(page.locator("#amendments")).to_contain_text("Raise the returns of CORE in period 2027-W04 by 3")

    look_at(page, "Data")
    drop(page, returns="item,period,quantity|CORE,2027-W02,15")
    press_and_wait(page, "Plan again")
    expect(page.locator("main")).to_contain_text("is dropped: it was a remedy for the earlier figures")
    assert shown_cost(page) == 145


def test_controls_mend_a_file_and_are_saved_as_settings(page, open_tab, address, folder):
    tables = TINY_TABLES | {"demand": "item,period,Wanted|SEAL,01/02/2027,10|SEAL,01/03/2027,10"}
    drop(page, **tables)
    with awaiting_outcome(page):
        page.locator("#faults").get_by_label("Column of quantity").select_option("Wanted")
    expect(page.locator("#faults .at-fault").first).to_have_text("01/02/2027")
    press_and_wait(page, "Day first, 31/01/27")
    expect(page.locator(".headline")).to_contain_text("2 periods")

    files = folder(**tables)
    settings = download(page, "Save these settings", files)
    assert unbuild.read(settings) == unbuild.read(files, columns={"quantity": "Wanted"}, date_order="dmy")

    second_tab = open_tab(address)
    second_tab.set_input_files("[type=file]", sorted(files.iterdir()))
    expect(second_tab.locator("h1")).to_have_text("Your data is ready to plan")
    press_and_wait(second_tab, "Take back: Order of dates: Day first, 31/01/27")
    expect(second_tab.locator("#faults")).to_contain_text("does not tell day from month")


def test_odoos_exports_are_told_apart_planned_and_released(page, tmp_path):
    roles = {
        "products.xlsx": "items",
        "bom_en_full.xlsx": "bom",
        "quants.xlsx": "stock",
        "sale_orders.xlsx": "demand",
        "purchase_orders.xlsx": "receipts",
        "vendor_prices.xlsx": "suppliers",
    }
    page.set_input_files("[type=file]", [shared("odoo") / name for name in roles])
    for name, role in roles.items():
        expect(page.get_by_label(f"What {name} holds")).to_have_value(role)

    press_and_wait(page, "A week")
    page.locator("#warnings").get_by_label("Items that are taken apart", exact=True).fill("CORE-*")
    press_and_wait(page, "Use: Items that are taken apart")
    page.get_by_text("Costs for items that have none").click()
    page.get_by_label("Default shortage cost", exact=True).fill("500")
    press_and_wait(page, "Use: default shortage cost")
    press_and_wait(page, "Plan")

    look_at(page, "Take away")
    path = download(page, "Download: Import files for Odoo", tmp_path)
    with zipfile.ZipFile(path) as archive:
        assert b"CORE-" in archive.read("teardowns.csv")


def test_what_is_typed_counts_without_a_further_click(page, tmp_path):
    """Last week's plan is kept in its first period, though that is not the cheapest."""
    orders = [{"item": "CORE", "period": f"2027-W0{week}", "quantity": 5} for week in (2, 3, 4)]
    last_week = tmp_path / "plan.json"
    unbuild.write(unbuild.Plan.from_tables(orders=orders), last_week)
    drop(page, **TINY_TABLES)
    with awaiting_outcome(page):
        page.set_input_files("[type=file]", last_week)

    page.get_by_label("Keep its orders of the first").fill("1")
    press(page, "Plan")
    notice = page.locator("#last-change")
    expect(notice).to_contain_text("Its orders up to period 2027-W02 are kept. It moved 2 orders.")
    assert shown_cost(page) == 225


def test_what_if_risk_and_why(page):
    drop(page, **TINY_TABLES)
    press_and_wait(page, "Plan")

    # With 20% more demand, 3 more cores are taken apart, and 4 + 2 more seals are held.
    look_at(page, "What if")
    press_and_wait(page, "Compare")
    expect(page.locator("#cases")).to_contain_text("+9.00")

    look_at(page, "Risk")
    page.get_by_label("A missed unit costs").fill("50")
    press_and_wait(page, "Show the risk")
    assert float(page.inner_text("#mean-cost")) > 145

    look_at(page, "Ledger and why")
    page.fill("#search", "SEAL")
    page.select_option("#why-period", label="2027-W03")
    expect(page.locator("#trace")).to_contain_text("taking apart CORE10in period 2027-W02")


def test_a_solve_outlasts_its_tab_and_other_tabs_keep_to_their_own(page, open_tab, address, tmp_path):
    large = tmp_path / "large.json"
    unbuild.write(unbuild.generate("plant", items=200, periods=26), large)
    page.set_input_files("[type=file]", large)
    page.select_option("[name=seconds]", "1800")
    press(page, "Plan")
    expect(page.locator("#progress-chart .scatter")).to_have_count(2)
    page.reload()
    expect(page.locator("#job-figures")).to_contain_text("So far")
    page.close()

    tiny_tab = open_tab(address)
    large_tab = open_tab(address)
    drop(tiny_tab, **TINY_TABLES)
    press_and_wait(tiny_tab, "Plan")

    large_tab.get_by_role("link", name="large.json").click()
    press_and_wait(large_tab, "Stop")
    first_cost = shown_cost(large_tab)
    press(large_tab, "Keep improving")
    press_and_wait(large_tab, "Stop")

    tiny_tab.reload()
    assert shown_cost(tiny_tab) == 145
    assert 145 < shown_cost(large_tab) <= first_cost


def test_a_named_file_is_read_again_and_never_written(open_tab, folder):
    files = folder(**TINY_TABLES)
    with served(files) as server:
        page = open_tab(server.address)
        press_and_wait(page, "Plan")
        look_at(page, "Schedule")
        type_in(page, "Take apart CORE in period 2027-W04", "5")

        folder(demand="item,period,quantity|SEAL,2027-W02,ten")
        expect(page.locator("#outdated")).to_contain_text("It has faults now")

        folder(demand=TINY_TABLES["demand"].replace("W02,10", "W02,20"))
        expect(page.locator("#outdated button")).to_be_visible()
        press_and_wait(page, "Plan again")
        assert shown_cost(page) == 230
        assert count_firm_cells(page) == 1

    assert {path.name for path in files.iterdir()} == {f"{name}.csv" for name in TINY_TABLES}
    expect(page.locator("#gone")).to_contain_text("does not answer")


def test_text_stays_text_and_no_view_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": PHONE_WIDTH, "height": 800})
    tables = {}
    for name, text in TINY_TABLES.items():
        tables[name] = text.replace("SEAL", MARKUP).replace("Pump", MARKUP)
    tables["<b>x"] = f"{MARKUP},b|1,2"
    drop(page, **tables)
    with awaiting_outcome(page):
        page.get_by_label("What _b_x.csv holds").select_option("unused")
    expect(page.locator("#tree")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    assert width_of(page) <= PHONE_WIDTH

    press_and_wait(page, "Plan")
    for view in VIEWS:
        look_at(page, view)
        expect(page.locator("body[data-ready]")).to_be_visible()
        assert width_of(page) <= PHONE_WIDTH
    expect(page.locator("#trace")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
