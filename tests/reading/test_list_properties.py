"""However a stock list or a price list is written, it gives the same problem, or a finding that names the column."""

import datetime as dt
import random

import pytest
from lists import read_workshop

import unbuild

TODAY = dt.date(2031, 3, 5)
DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d 00:00:00", "%Y%m%d")
ORDINARY_COLUMNS = {
    "Description": ("Front hub", "Rear hub, black"),
    "Notes": ("", "call first", "see mail"),
    "Created on": ("2030-01-17", "2029-11-30"),
    "Last Updated by": ("Ana", "Ben"),
    "ID": ("101", "102", "103"),
    "Category": ("Parts", "Consumables"),
    "Weight": ("0.4", "12"),
    "Barcode": ("4006381333931", "4006381333948"),
    "Company": ("Cycle Works",),
    "Manufacturer": ("Ace", "Best"),
}
DOUBTFUL_COLUMNS = {"Active": ("True", "False"), "Status": ("A", "Z"), "Flag 2": ("x", ""), "Factor": ("1", "10")}


def some_day(rng):
    """Draw a day around today. It lies after the 12th of its month, so that it shows the order of day and month."""
    day = TODAY + dt.timedelta(days=rng.randint(-60, 200))
    return day.replace(day=rng.randint(13, 28))


def written(columns, date_format="%Y-%m-%d"):
    """Return the text of a file that has these columns."""
    lines = [",".join(columns)]
    for row in zip(*columns.values(), strict=True):
        cells = [cell.strftime(date_format) if isinstance(cell, dt.date) else cell for cell in row]
        lines.append(",".join(f'"{cell}"' for cell in cells))
    return "|".join(lines)


def check_same_or_named(folder, rng, table, plain, rewritten):
    """Add columns to the rewritten list, shuffle them, and compare its problem with that of the plain list."""
    n_rows = len(plain["item"])
    added = rng.sample(sorted(ORDINARY_COLUMNS), 3)
    doubtful = rng.sample(sorted(DOUBTFUL_COLUMNS), rng.choice([0, 0, 1]))
    for header in added + doubtful:
        rewritten[header] = rng.choices((ORDINARY_COLUMNS | DOUBTFUL_COLUMNS)[header], k=n_rows)
    shuffled = dict(rng.sample(list(rewritten.items()), len(rewritten)))

    expected = read_workshop(folder, **{table: written(plain)})
    try:
        problem = read_workshop(folder, **{table: written(shuffled, rng.choice(DATE_FORMATS))})
    except unbuild.InputError as error:
        assert doubtful
        assert all(doubtful[0] in fault for fault in error.faults)
    else:
        assert problem == expected


@pytest.mark.parametrize("seed", range(40))
def test_a_stock_list_may_be_written_in_many_ways(tmp_path, seed):
    rng = random.Random(seed)
    items = rng.choices(["HUB", "GREASE"], k=6)
    quantities = [12 * rng.randint(1, 9) for _ in items]
    expiries = [some_day(rng) for _ in items]
    places = rng.choices(["Shop", "Loft", "Damaged"], k=6)
    usable = []
    for quantity, expiry, place in zip(quantities, expiries, places, strict=True):
        usable.append(quantity if expiry >= TODAY and place != "Damaged" else 0)

    sizes = {"pcs": 1, "dozen": 12, "kg": 1, "g": 0.001}
    units = [rng.choice(["pcs", "dozen"] if item == "HUB" else ["kg", "g"]) for item in items]
    rewritten = {
        rng.choice(["Product", "SKU", "Material"]): items,
        rng.choice(["On hand", "Qty"]): [round(n / sizes[unit]) for n, unit in zip(quantities, units, strict=True)],
        rng.choice(["UoM", "Unit"]): units,
        rng.choice(["Warehouse", "Bin"]): places,
        rng.choice(["Expiry Date", "Best before", "Use by"]): expiries,
    }
    check_same_or_named(tmp_path, rng, "stock", {"item": items, "quantity": usable}, rewritten)


@pytest.mark.parametrize("seed", range(40))
def test_a_price_list_may_be_written_in_many_ways(tmp_path, seed):
    rng = random.Random(seed)
    prices = rng.sample(range(1, 30), 4)
    weeks = [rng.randint(0, 5) for _ in prices]
    plain = {
        "item": ["HUB"] * 4,
        "supplier": rng.choices(["Ace", "Best"], k=4),
        "price": prices,
        "min_lot": [rng.randint(1, 50) for _ in prices],
        "lead_time": weeks,
        "valid_to": [some_day(rng) for _ in prices],
    }

    unit, per_week = rng.choice([("days", 7), ("working days", 5), ("weeks", 1)])
    basis = rng.choice([1, 100])
    rewritten = {
        rng.choice(["Part No", "Product"]): plain["item"],
        rng.choice(["Vendor", "Supplier Name"]): plain["supplier"],
        rng.choice(["Net Price", "Price (EUR)"]): [price * basis for price in prices],
        "Price Unit": [basis] * 4,
        rng.choice(["Quantity", "MOQ", "From Qty"]): plain["min_lot"],
        rng.choice([f"Lead time ({unit})", f"Delivery time in {unit}"]): [n * per_week for n in weeks],
        rng.choice(["End Date", "Valid until", "Expiry Date"]): plain["valid_to"],
    }
    check_same_or_named(tmp_path, rng, "suppliers", plain, rewritten)
