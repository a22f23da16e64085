"""Ordinary columns, and other ways to write dates and units, give the same problem or a finding that names them."""

import csv
import datetime as dt
import random

import pytest

import unbuild

MONDAY = dt.date(2031, 3, 3)
WEEKS = 5
PLANT = {
    "items": "item,unit,holding_cost|GEARBOX,pcs,1|SHAFT,pcs,1",
    "bom": "parent,child,yield|GEARBOX,SHAFT,1",
    "demand": f"item,period,quantity|SHAFT,{MONDAY},1|SHAFT,{MONDAY + dt.timedelta(weeks=WEEKS - 1)},1",
}
HARMLESS = {
    "Order No": ["A-1001", "A-1002", "A-1007"],
    "Customer": ["Miller", "Okafor & Sons"],
    "Supplier": ["Acme", "Bolt Ltd"],
    "Notes": ["", "call first", "urgent"],
    "Description": ["Gearbox, used", "Gearbox"],
    "Unit Price": ["12.5", "14"],
    "Currency": ["EUR"],
    "Line": ["10", "20", "30"],
    "Created on": ["2030-11-05", "2030-12-17"],
    "Country": ["DE", "FR"],
}
BETTER_DATES = {
    "demand": ["Delivery Date", "Due Date", "Required Date", "Ship Date"],
    "returns": ["Expected Date", "Due Date", "ETA"],
    "receipts": ["Expected Arrival", "Due Date", "Promised Date", "Confirmed Delivery"],
    "firm": ["Start Date", "Scheduled Date", "Planned Start"],
}


def read_with(folder, tmp_path, tables):
    """Read the plant with these tables as files of their own. Each is a mapping of headers to cells."""
    paths = {}
    for name, columns in tables.items():
        paths[name] = tmp_path / f"{name}-export.csv"
        with paths[name].open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(columns)
            writer.writerows(zip(*columns.values(), strict=True))
    return unbuild.read(folder(**PLANT), bucket="week", **paths)


def with_harmless_columns(columns, rng):
    """Add a few ordinary columns, and put all in a random order."""
    columns = dict(columns)
    for header in rng.sample(sorted(HARMLESS), rng.randint(0, 4)):
        columns[header] = rng.choices(HARMLESS[header], k=WEEKS)
    return {header: columns[header] for header in rng.sample(list(columns), len(columns))}


def written(days, rng):
    """Write each Monday as any working day of its week, all in one style."""
    style = rng.choice(["%Y-%m-%d", "%d %b %Y", "%Y-%m-%d 09:30:00"])
    return [(day + dt.timedelta(rng.randrange(5))).strftime(style) for day in days]


def rewritten_dates(table, days, rng):
    """Return columns of dates that mean these days, and the header that may be asked about, if there is one."""
    ordered = written([MONDAY] * WEEKS, rng)
    if rng.random() < 0.2:
        return {"Date": ordered, "Termin": written(days, rng)}, "Termin"
    return {rng.choice(["Date", "Order Date"]): ordered, rng.choice(BETTER_DATES[table]): written(days, rng)}, None


def rewritten_quantities(dozens, rng):
    """Return columns that mean these numbers of dozens, and the header that may be asked about, if there is one."""
    pieces = [12 * count for count in dozens]
    delivered = [rng.randint(2, 9) for _ in dozens]
    ordered = [count + done for count, done in zip(pieces, delivered, strict=True)]
    ways = [
        ({"Qty": pieces, "Status": rng.choices(["Open", "Confirmed"], k=WEEKS)}, None),
        ({"Qty (dozen)": dozens}, None),
        ({"Quantity": dozens, "UoM": ["Dozens"] * WEEKS}, None),
        ({"Quantity": dozens, "Pack Quantity": [12] * WEEKS}, None),
        ({"Quantity": dozens, "Unit": ["Box"] * WEEKS, "Units per box": [12] * WEEKS}, None),
        ({"Quantity": ordered, "Delivered Qty": delivered}, None),
        ({"Quantity": ordered, "Open Qty": pieces}, None),
        ({"Quantity": dozens, "Pack Size": [12] * WEEKS}, "Pack Size"),
        ({"Quantity (boxes)": dozens}, "Quantity (boxes)"),
    ]
    return rng.choice(ways)


def assert_same_or_named(folder, tmp_path, plain, rewritten, doubtful_headers):
    expected = read_with(folder, tmp_path, plain)
    try:
        problem = read_with(folder, tmp_path, rewritten)
    except unbuild.InputError as error:
        faults = str(error)
    else:
        assert problem.to_tables() == expected.to_tables()
        return
    assert any(header in faults for header in doubtful_headers if header), faults


@pytest.mark.parametrize("table", BETTER_DATES)
def test_rewritten_orders_give_the_same_problem_or_name_the_column(folder, tmp_path, table):
    days = [MONDAY + dt.timedelta(weeks=week) for week in range(WEEKS)]
    for seed in range(40):
        rng = random.Random(seed)
        dozens = [rng.randint(1, 9) for _ in days]
        items = ["GEARBOX"] * WEEKS
        plain = {"item": items, "period": days, "quantity": [12 * count for count in dozens]}
        dates, doubtful_date = rewritten_dates(table, days, rng)
        quantities, doubtful_quantity = rewritten_quantities(dozens, rng)
        rewritten = with_harmless_columns({"Product": items, **dates, **quantities}, rng)
        assert_same_or_named(folder, tmp_path, {table: plain}, {table: rewritten}, [doubtful_date, doubtful_quantity])


def test_rewritten_capacity_gives_the_same_problem_or_names_the_column(folder, tmp_path):
    days = [MONDAY + dt.timedelta(weeks=week) for week in range(WEEKS)]
    per_hour = {"Run time (h)": 1, "Run time (min)": 60, "Cycle time in seconds": 3600}
    for seed in range(40):
        rng = random.Random(seed)
        hours = [rng.randint(20, 40) for _ in days]
        presses = ["press"] * WEEKS
        plain = {
            "capacity": {"resource": presses, "period": days, "available": hours},
            "routing": {"item": ["GEARBOX"], "resource": ["press"], "unit_time": [0.25]},
        }
        header = rng.choice(["Available (hours)", "Capacity hrs", "Available"])
        capacity = {"Work Centre": presses, rng.choice(["Date", "Week"]): written(days, rng), header: hours}
        time_header = rng.choice(sorted(per_hour))
        rewritten = {
            "capacity": with_harmless_columns(capacity, rng),
            "routing": {"Item": ["GEARBOX"], "Machine": ["press"], time_header: [per_hour[time_header] / 4]},
        }
        doubtful_headers = [time_header] if header == "Available" else []
        assert_same_or_named(folder, tmp_path, plain, rewritten, doubtful_headers)
