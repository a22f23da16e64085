"""Some messages name a flag, a command or a function in their own words. Each exists, and does what they say."""

import argparse
import ast
import inspect
import re
import shlex
from importlib import import_module
from pathlib import Path

import openpyxl
import pytest

import unbuild
from unbuild.cli import COMMANDS

SOURCE = Path(unbuild.__file__).parent
FLAG = re.compile(r"(?<![\w(-])--[a-z]+(?:-[a-z]+)*(?![\w:-])")
"""Matches a flag, but not a style sheet's variable, which stands after a bracket or before a colon."""

ITEMS = "item,operation_cost,lead_time|CORE,1,|SEAL,,"
BOM = "parent,child,yield|CORE,SEAL,2"
ORDERS = "item,period,quantity|"


def flags_of(command):
    """Return all the flags that a subcommand takes."""
    parser = argparse.ArgumentParser()
    import_module(f"unbuild.cli.{command}").add_arguments(parser)
    return set(parser._option_string_actions)


def texts_of_the_source():
    """List each text that a user may be shown: the templates, and all strings but those that document the code."""
    texts = [path.read_text(encoding="utf-8") for path in SOURCE.rglob("*.html")]
    for path in SOURCE.rglob("*.py"):
        docstrings = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Expr):
                docstrings.add(node.value)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                texts.append(node.value)
    return texts


@pytest.fixture(scope="module")
def all_text():
    return "\n".join(texts_of_the_source())


def test_every_flag_that_is_named_exists(all_text):
    known = {"--version"}
    for command in COMMANDS:
        known |= flags_of(command)
    assert set(FLAG.findall(all_text)) - known == set()


def test_every_command_that_is_quoted_exists_and_takes_its_flags(all_text):
    quoted = re.findall(r"`unbuild (\w+)([^`]*)`", all_text)
    assert quoted
    for command, options in quoted:
        assert command in COMMANDS
        assert set(FLAG.findall(options)) <= flags_of(command)


def test_every_function_and_switch_that_is_named_exists(all_text):
    functions = re.findall(r"(?<![\w./])unbuild\.([a-z_]+)(?![\w.])", all_text)
    assert functions
    assert [name for name in functions if not hasattr(unbuild, name)] == []

    switches = re.findall(r"\b([a-z_]+)=True\b", all_text)
    assert set(switches) <= inspect.signature(unbuild.solve).parameters.keys()


def plan_file(tmp_path, orders):
    """Write a plan of these orders, in which | stands for a line end, and return its path."""
    path = tmp_path / "orders.csv"
    path.write_text((ORDERS + orders).replace("|", "\n"))
    return path


def follow_flag(cli, flag, *words):
    """Run a command whose message names a flag. With that flag, it must succeed and no longer give that message."""
    before = cli(*words)
    (message,) = [line for line in before.err.splitlines() if flag in line]
    after = cli(*words, flag)
    assert after.status == 0, after.err
    assert message not in after.err


def test_cut_frozen(cli, folder, tmp_path):
    path = folder(items=ITEMS, bom=BOM, demand=ORDERS + "SEAL,1,4", returns=ORDERS + "CORE,1,3")
    earlier = plan_file(tmp_path, "CORE,1,5")
    follow_flag(cli, "--cut-frozen", "plan", path, "--start", earlier, "--freeze", 1, "--workers", 1)


def test_count_under_way(cli, folder, tmp_path):
    items = "item,operation_cost,lead_time|CORE,1,1|SEAL,,"
    path = folder(items=items, bom=BOM, demand=ORDERS + "SEAL,2097-W11,0|SEAL,2097-W12,4")
    earlier = plan_file(tmp_path, "CORE,2097-W10,5|CORE,2097-W11,1")
    follow_flag(cli, "--count-under-way", "plan", path, "--start", earlier, "--workers", 1)


def test_hedge(cli, folder):
    path = folder(
        items="item,operation_cost,shortage_cost|CORE,1,|SEAL,,9",
        bom=BOM,
        demand="item,period,quantity,scenario|SEAL,1,4,low|SEAL,1,8,high",
        scenarios="scenario,probability|low,0.5|high,0.5",
    )
    follow_flag(cli, "--hedge", "plan", path, "--time-limit", 0.5, "--workers", 1)


def test_allow_shortfall(cli, folder, tmp_path):
    path = folder(items=ITEMS, bom=BOM, demand=ORDERS + "SEAL,1,4", returns=ORDERS + "CORE,1,1")
    report = tmp_path / "report.html"
    assert cli("plan", path, "--workers", 1, "-o", report).status != 0
    assert "--allow-shortfall" in report.read_text(encoding="utf-8")
    assert cli("plan", path, "--workers", 1, "--allow-shortfall").status == 0


def test_the_repair_lets_a_plan_roll(cli, folder, tmp_path):
    path = folder(items=ITEMS, bom=BOM, demand=ORDERS + "SEAL,1,4|SEAL,2,2", returns=ORDERS + "CORE,1,3")
    plan = plan_file(tmp_path, "CORE,1,5")
    repaired = tmp_path / "repaired.json"
    refusal = cli("roll", path, plan, "-o", tmp_path / "next.json")

    (printed,) = re.findall("`unbuild (.+)`", refusal.err)
    paths = {"INPUT": path, "PLAN": plan, "NEW": repaired}
    assert cli(*[paths.get(word, word) for word in shlex.split(printed)]).status == 0
    assert cli("roll", path, repaired, "-o", tmp_path / "next.json").status == 0


def test_the_order_list_needs_no_dates(cli, folder, tmp_path):
    path = folder(items=ITEMS, bom=BOM, demand=ORDERS + "SEAL,1,4")
    plan = plan_file(tmp_path, "CORE,1,2")
    assert "--order-list" in cli("check", path, plan, "--odoo", tmp_path / "odoo").err
    assert cli("check", path, plan, "--order-list", tmp_path / "list.csv").status == 0


def test_a_sheet_is_named_after_its_file(cli, folder, tmp_path):
    book = openpyxl.Workbook()
    for title in ("North", "South"):
        sheet = book.create_sheet(title)
        sheet.append(["item", "period", "quantity"])
        sheet.append(["SEAL", 1, 4])
    book.save(tmp_path / "sales.xlsx")
    path = folder(items=ITEMS, bom=BOM)

    assert "sales.xlsx#SHEET" in cli("check", path, "--demand", tmp_path / "sales.xlsx").err
    assert cli("check", path, "--demand", tmp_path / "sales.xlsx#North").status == 0
