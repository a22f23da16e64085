"""The limits on operations and on levels."""

import pytest

import unbuild


def test_too_many_offers_for_the_horizon_are_refused():
    offers = [{"item": "A", "price": price} for price in range(20_001)]
    with pytest.raises(unbuild.InputError, match=r"20,001 teardowns, builds, offers .* operation-periods"):
        unbuild.Problem.from_tables(periods=1000, items=[{"item": "A"}], demand=[], suppliers=offers)


def test_too_many_levels_of_builds_are_blamed_on_builds():
    items = [{"item": f"L{level}"} for level in range(101)]
    builds = [{"item": f"L{level + 1}", "component": f"L{level}", "quantity": 1} for level in range(100)]
    with pytest.raises(unbuild.InputError, match=r"^builds: 101 levels"):
        unbuild.Problem.from_tables(items=items, builds=builds, demand=[])
