"""The weekly job on the page, in real Chromium."""

import zipfile

import pytest
from playwright.sync_api import expect
from problems import EXAMPLES, shared
from serving import PATIENCE, QUICK, changing, cost, downloaded, drop, look_at, plan, press, served, type_in

import unbuild

NASTY = "</script><img src=x onerror=alert(1)>"
VIEWS = ("This period", "Schedule", "Load", "Levels", "Ledger and why", "What if", "Risk", "Take away", "Plan")


@pytest.fixture(scope="module")
def address():
    with served() as server:
        yield server.address


@pytest.fixture
def tab(browser):
    """Opens tabs. Whatever the test then does, no script may fail and nothing may be asked of another server."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 800}), []
    context.set_default_timeout(PATIENCE)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
    context.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))

    def open_tab(address):
        page = context.new_page()
        page.goto(address)
        return page

    yield open_tab
    context.close()
    assert faults == []


@pytest.fixture
def page(tab, address):
    return tab(address)


def test_from_an_example_to_its_downloads(page, tmp_path):
    page.get_by_role("button", name="Laptops").click()
    expect(page.locator("#tree")).to_contain_text("AIR-13")
    plan(page)
    problem, shown = unbuild.read(EXAMPLES / "laptops"), cost(page)
    look_at(page, "Take away")
    workbook = downloaded(page, "Download: The plan's workbook", tmp_path)
    evaluation = unbuild.evaluate(problem, unbuild.read_plan(workbook))
    assert (evaluation.feasible, evaluation.cost) == (True, pytest.approx(shown, abs=0.006))
    assert f"{shown:,.2f}" in downloaded(page, "Download: The report", tmp_path).read_text()
    assert downloaded(page, "Download: List of orders", tmp_path).name == "orders.xlsx"
    assert unbuild.read(downloaded(page, "Download: This week's data", tmp_path)) == problem


def test_the_template_plans_and_prints_the_work_alone(page, tmp_path):
    page.set_input_files("[type=file]", downloaded(page, "Download the template", tmp_path))
    expect(page.locator("h1")).to_have_text("Your data is ready to plan")
    plan(page)
    page.get_by_role("link", name="See this period's work").click()
    page.emulate_media(media="print")
    printed = page.inner_text("body")
    assert "Take apart" in printed and "template.xlsx" in printed
    assert "Total cost" not in printed and "Take away" not in printed


def test_a_firm_order_and_its_undo(page, tmp_path):
    drop(page, **QUICK)
    plan(page)
    assert cost(page) == 145
    look_at(page, "Schedule")
    type_in(page, "Take apart CORE in period 2027-W04", "5")
    expect(page.locator("#last-change")).to_contain_text("now costs 225.00, which is 80.00 more. It moved 2 orders.")
    expect(page.get_by_label("Take apart CORE in period 2027-W02, was 15")).to_have_value("10")
    expect(page.get_by_label("Take apart CORE in period 2027-W04, firm")).to_be_focused()
    page.reload()
    look_at(page, "Take away")
    following = unbuild.read(downloaded(page, "Download: Next week's workbook", tmp_path))
    assert following.to_tables()["firm"] == [{"item": "CORE", "period": "2027-W04", "quantity": 5}]
    look_at(page, "Schedule")
    type_in(page, "Take apart CORE in period 2027-W04", "")
    assert (cost(page), page.locator("td.firm").count()) == (145, 0)
    changing(page, lambda: press(page, "Undo"))
    assert (cost(page), page.locator("td.firm").count()) == (225, 1)
    changing(page, lambda: page.keyboard.press("Control+z"))
    assert (cost(page), page.locator("#last-change").count()) == (145, 0)


def test_an_edit_that_cannot_be_leaves_the_plan(page):
    drop(page, **QUICK)
    plan(page)
    look_at(page, "Schedule")
    cell = page.get_by_label("Take apart CORE in period 2027-W02")
    cell.fill("1.5")
    cell.press("Enter")
    expect(page.locator("#firm")).to_contain_text("must be a whole number")
    type_in(page, "Take apart CORE in period 2027-W02", "0")
    expect(page.locator("#setback")).to_contain_text("SEAL is 10 short in period 2027-W02")
    assert (cost(page), cell.input_value()) == (145, "15")


def test_a_remedy_for_an_infeasible_problem(page):
    drop(page, **QUICK, returns="item,period,quantity|CORE,2027-W02,12")
    plan(page)
    expect(page.locator("h1")).to_have_text("There is no plan")
    changing(page, page.get_by_role("button", name="Try it: Limited by the returns").click)
    expect(page.locator("#amendments")).to_contain_text("Raise the returns of CORE in period 2027-W04 by 3")
    look_at(page, "Data")
    drop(page, returns="item,period,quantity|CORE,2027-W02,15")
    changing(page, lambda: press(page, "Plan again"))
    expect(page.locator("main")).to_contain_text("is dropped: it was a remedy for the earlier figures")
    assert cost(page) == 145


def test_controls_mend_a_file_and_are_saved_as_settings(page, tab, address, folder):
    tables = QUICK | {"demand": "item,period,Wanted|SEAL,01/02/2027,10|SEAL,01/03/2027,10"}
    drop(page, **tables)
    changing(page, lambda: page.locator("#faults").get_by_label("Column of quantity").select_option("Wanted"))
    expect(page.locator("#faults .at-fault").first).to_have_text("01/02/2027")
    changing(page, lambda: press(page, "Day first, 31/01/27"))
    expect(page.locator(".headline")).to_contain_text("2 periods")
    settings = downloaded(page, "Save these settings", files := folder(**tables))
    assert unbuild.read(settings) == unbuild.read(files, columns={"quantity": "Wanted"}, date_order="dmy")
    again = tab(address)
    again.set_input_files("[type=file]", sorted(files.iterdir()))
    expect(again.locator("h1")).to_have_text("Your data is ready to plan")
    changing(again, lambda: press(again, "Take back: Order of dates: Day first, 31/01/27"))
    expect(again.locator("#faults")).to_contain_text("does not tell day from month")


def test_odoos_exports_are_told_apart_planned_and_released(page, tmp_path):
    names = ("products", "bom_en_full", "quants", "sale_orders", "purchase_orders", "vendor_prices")
    page.set_input_files("[type=file]", [shared("odoo") / f"{name}.xlsx" for name in names])
    for name, role in zip(names, ("items", "bom", "stock", "demand", "receipts", "suppliers"), strict=True):
        expect(page.get_by_label(f"What {name}.xlsx holds")).to_have_value(role)
    changing(page, lambda: press(page, "A week"))
    page.locator("#warnings").get_by_label("Items that are taken apart", exact=True).fill("CORE-*")
    changing(page, lambda: press(page, "Use: Items that are taken apart"))
    page.get_by_text("Costs for items that have none").click()
    page.get_by_label("Default shortage cost", exact=True).fill("500")
    changing(page, lambda: press(page, "Use: default shortage cost"))
    plan(page)
    look_at(page, "Take away")
    with zipfile.ZipFile(downloaded(page, "Download: Import files for Odoo", tmp_path)) as archive:
        assert b"CORE-" in archive.read("teardowns.csv")


def test_what_is_typed_counts_without_a_further_click(page, tmp_path):
    """Last week's plan is kept in its first period, though that is not the cheapest."""
    orders = [{"item": "CORE", "period": f"2027-W0{week}", "quantity": 5} for week in (2, 3, 4)]
    unbuild.write(unbuild.Plan.from_tables(orders=orders), tmp_path / "plan.json")
    drop(page, **QUICK)
    changing(page, lambda: page.set_input_files("[type=file]", tmp_path / "plan.json"))
    page.get_by_label("Keep its orders of the first").fill("1")
    press(page, "Plan")
    expect(page.locator("#last-change")).to_contain_text(
        "Its orders up to period 2027-W02 are kept. It moved 2 orders."
    )
    assert cost(page) == 225


def test_what_if_risk_and_why(page):
    drop(page, **QUICK)
    plan(page)
    look_at(page, "What if")
    changing(page, lambda: press(page, "Compare"))
    expect(page.locator("#cases")).to_contain_text("+9.00")  # 3 more cores, and 4 + 2 more seals held
    look_at(page, "Risk")
    page.get_by_label("A missed unit costs").fill("50")
    changing(page, lambda: press(page, "Show the risk"))
    assert float(page.inner_text("#mean-cost")) > 145
    look_at(page, "Ledger and why")
    page.fill("#search", "SEAL")
    page.select_option("#why-period", label="2027-W03")
    expect(page.locator("#trace")).to_contain_text("taking apart CORE10in period 2027-W02")


def test_a_solve_outlasts_its_tab_and_other_tabs_keep_to_their_own(page, tab, address, tmp_path):
    unbuild.write(unbuild.generate("plant", items=200, periods=26), tmp_path / "large.json")
    page.set_input_files("[type=file]", tmp_path / "large.json")
    page.select_option("[name=seconds]", "1800")
    press(page, "Plan")
    expect(page.locator("#progress-chart .scatter")).to_have_count(2)
    page.reload()
    expect(page.locator("#job-figures")).to_contain_text("So far")
    page.close()
    other, back = tab(address), tab(address)
    drop(other, **QUICK)
    plan(other)
    back.get_by_role("link", name="large.json").click()
    changing(back, lambda: press(back, "Stop"))
    first = cost(back)
    press(back, "Keep improving")
    changing(back, lambda: press(back, "Stop"))
    other.reload()
    assert cost(other) == 145 < cost(back) <= first


def test_a_named_file_is_read_again_and_never_written(tab, folder):
    files = folder(**QUICK)
    with served(files) as server:
        page = tab(server.address)
        plan(page)
        look_at(page, "Schedule")
        type_in(page, "Take apart CORE in period 2027-W04", "5")
        folder(demand="item,period,quantity|SEAL,2027-W02,ten")
        expect(page.locator("#outdated")).to_contain_text("It has faults now")
        folder(demand=QUICK["demand"].replace("W02,10", "W02,20"))
        expect(page.locator("#outdated button")).to_be_visible()
        changing(page, lambda: press(page, "Plan again"))
        assert (cost(page), page.locator("td.firm").count()) == (230, 1)
    assert {path.name for path in files.iterdir()} == {f"{name}.csv" for name in QUICK}
    expect(page.locator("#gone")).to_contain_text("does not answer")


def test_text_stays_text_and_no_view_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    tables = {name: text.replace("SEAL", NASTY).replace("Pump", NASTY) for name, text in QUICK.items()}
    drop(page, **tables | {"<b>x": f"{NASTY},b|1,2"})
    changing(page, lambda: page.get_by_label("What _b_x.csv holds").select_option("unused"))
    expect(page.locator("#tree")).to_contain_text(NASTY)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    plan(page)
    for view in VIEWS:
        look_at(page, view)
        expect(page.locator("body[data-ready]")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    expect(page.locator("#trace")).to_contain_text(NASTY)
    assert page.locator("img").count() == 0
