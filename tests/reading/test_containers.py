"""Tests of workbooks as other programs pack them, and of text in old code pages."""

import zipfile

import pytest
import xlsxwriter

import unbuild

COST_CELL = '<c r="B3"><v>77</v></c>'
"""The XML of the holding cost of B, in the workbook that `write_workbook` makes."""


def write_workbook(path, cost=77, with_stray_cell=False):
    """Write a tiny problem in which B has this holding cost. A stray cell makes a further sheet too large to load."""
    tables = {
        "items": [["item", "holding_cost"], ["A", 1], ["B", cost]],
        "bom": [["parent", "child", "yield"], ["A", "B", 2]],
        "demand": [["item", "period", "quantity"], ["B", 1, 4]],
    }
    with xlsxwriter.Workbook(path) as book:
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for position, row in enumerate(rows):
                sheet.write_row(position, 0, row)
        if with_stray_cell:
            book.add_worksheet("doodles").write(1_000_000, 16_000, 1)
    return path


def unchanged(text):
    return text


def replacing(old, new):
    """Return a function that replaces one text by another."""
    return lambda text: text.replace(old, new)


def repack(path, rename=unchanged, rewrite=unchanged):
    """Copy a workbook, with the name and the XML of each of its parts changed by these functions."""
    new_path = path.with_name("new.xlsx")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(new_path, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            new.writestr(rename(name), rewrite(xml))
    return new_path


@pytest.mark.parametrize(
    ("rename", "rewrite"),
    [
        (replacing("workbook.xml", "book7.xml"), replacing("workbook.xml", "book7.xml")),
        (replacing("sheet1", "SHEET1"), unchanged),
        (replacing("/", "\\"), unchanged),
        (unchanged, replacing(COST_CELL, "<c r='B3'>\n <f>70+7</f>\n <v>77</v>\n</c>")),
        (unchanged, replacing(COST_CELL, "<c><v>77</v></c>")),
    ],
)
def test_a_workbook_packed_in_another_way_gives_the_same_problem(tmp_path, rename, rewrite):
    plain = write_workbook(tmp_path / "plain.xlsx")
    repacked = repack(plain, rename, rewrite)
    assert unbuild.read(repacked) == unbuild.read(plain)


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("<c t='e' r='B3'>\n <f>1/0</f>\n <v>#DIV/0!</v>\n</c>", "formula error"),
        ('<c t="e"><v>#REF!</v></c>', "formula error"),
        ('<c r="B3" t="str"><f>7*11</f></c>', "no saved value"),
        ('<c r="B3"><f>7*11</f><v>0</v></c>', "no saved value"),
    ],
)
def test_a_cell_without_a_value_is_refused_however_it_is_written(tmp_path, cell, words):
    plain = write_workbook(tmp_path / "p.xlsx")
    repacked = repack(plain, rewrite=replacing(COST_CELL, cell))
    with pytest.raises(unbuild.InputError, match=f"row 3, column holding_cost: .*{words}"):
        unbuild.read(repacked)


def test_a_calculated_zero_is_a_value(tmp_path):
    def calculate(xml):
        xml = xml.replace(COST_CELL, '<c r="B3"><f>7-7</f><v>0</v></c>')
        return xml.replace(' fullCalcOnLoad="1"', "")

    calculated = repack(write_workbook(tmp_path / "p.xlsx"), rewrite=calculate)
    typed = write_workbook(tmp_path / "zero.xlsx", cost=0)
    assert unbuild.read(calculated) == unbuild.read(typed)


def test_a_sheet_that_is_not_used_is_not_loaded(tmp_path):
    path = write_workbook(tmp_path / "p.xlsx", with_stray_cell=True)
    assert unbuild.read(path).items == ("A", "B")


NAMES = {
    "cp1252": ["Größe", "Pièce détachée", "Cigüeñal Ø12", "25°C"],
    "cp1250": ["Sprężyna", "Wałek", "Hřídel"],
    "cp1254": ["Kapağı", "Şaft", "Fırça"],
    "cp1251": ["Подшипник", "Гайка", "Пружина"],
    "cp1253": ["Παξιμάδι", "Άξονας", "Αντλία"],
    "cp1255": ["בורג", "משאבה", "מנוע"],
    "cp1256": ["صامولة", "مضخة", "محرك"],
    "cp874": ["เพลา", "ฝาครอบ", "มอเตอร์"],
    "cp932": ["ポンプ", "軸受", "ばね"],
    "gb18030": ["轴承", "齿轮", "弹簧"],
    "cp949": ["베어링", "펌프", "스프링"],
    "cp950": ["軸承", "齒輪", "馬達"],
}


@pytest.mark.parametrize("count", [1, 2, 3, 40])
@pytest.mark.parametrize("encoding", NAMES)
def test_a_code_page_gives_the_right_letters_or_a_question(folder, encoding, count):
    names = (NAMES[encoding] * count)[:count]
    items = "item,name\n"
    for number, name in enumerate(names):
        items += f"P{number},{name}\n"
    path = folder(items=items.encode(encoding), bom="parent,child,yield", demand="item,period,quantity")
    try:
        problem = unbuild.read(path)
    except unbuild.InputError as refusal:
        assert "argument encoding" in str(refusal)
        assert encoding != "cp1252"
        problem = unbuild.read(path, encoding=encoding)
    names_read = [row["name"] for row in problem.to_tables()["items"]]
    assert names_read == names
