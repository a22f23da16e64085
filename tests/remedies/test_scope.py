"""A remedy that is offered for one table does not act on another."""

import re

import pytest

import unbuild

BOM = "parent,child,yield|CORE,SEAL,2"
DEMAND = "item,period,quantity,Status|SEAL,1,5,open|SEAL,2,7,in limbo"
RECEIPTS = "item,period,quantity,Status|SEAL,1,3,open|SEAL,1,40,cancelled"
ITEMS = "item,operation_cost|CORE,1|SEAL,"


def test_a_header_that_two_tables_share_is_named_with_its_table(folder, cli):
    path = folder(items=ITEMS, bom=BOM, demand=DEMAND, receipts=RECEIPTS)
    with pytest.raises(unbuild.InputError, match=re.escape('ignore=["demand.Status"]')):
        unbuild.read(path)
    assert "--ignore demand.Status" in cli("check", path).err

    tables = cli("check", path, "--ignore", "demand.Status", "--json").json["tables"]
    assert tables["demand"]["rows_used"] == 2
    assert tables["receipts"]["rows_used"] == 1


def test_a_header_of_one_table_alone_is_named_without_it(folder, cli):
    path = folder(items=ITEMS, bom=BOM, demand=DEMAND)
    assert "--ignore Status" in cli("check", path).err
