"""Workbooks as other programs pack them, and text in old code pages."""

import zipfile

import pytest
import xlsxwriter

import unbuild

CELL = '<c r="B3"><v>77</v></c>'


def workbook(path, cost=77, stray=False):
    tables = {
        "items": [["item", "holding_cost"], ["A", 1], ["B", cost]],
        "bom": [["parent", "child", "yield"], ["A", "B", 2]],
        "demand": [["item", "period", "quantity"], ["B", 1, 4]],
    }
    with xlsxwriter.Workbook(path) as book:
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for n, row in enumerate(rows):
                sheet.write_row(n, 0, row)
        if stray:
            book.add_worksheet("doodles").write(1_000_000, 16_000, 1)
    return path


def repacked(path, rename=str, rewrite=str):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_name("new.xlsx"), "w") as new:
        for name in old.namelist():
            new.writestr(rename(name), rewrite(old.read(name).decode()))
    return path.with_name("new.xlsx")


def other_name(text):
    return text.replace("workbook.xml", "book7.xml")


@pytest.mark.parametrize(
    ("rename", "rewrite"),
    [
        (other_name, other_name),
        (lambda name: name.replace("sheet1", "SHEET1"), str),
        (lambda name: name.replace("/", "\\"), str),
        (str, lambda xml: xml.replace(CELL, "<c r='B3'>\n <f>70+7</f>\n <v>77</v>\n</c>")),
        (str, lambda xml: xml.replace(CELL, "<c><v>77</v></c>")),
    ],
)
def test_packed_in_another_way(tmp_path, rename, rewrite):
    plain = workbook(tmp_path / "plain.xlsx")
    assert unbuild.read(repacked(plain, rename, rewrite)) == unbuild.read(plain)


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
    with pytest.raises(unbuild.InputError, match=f"row 3, column holding_cost: .*{words}"):
        unbuild.read(repacked(workbook(tmp_path / "p.xlsx"), rewrite=lambda xml: xml.replace(CELL, cell)))


def test_a_calculated_zero_is_a_value(tmp_path):
    def calculated(xml):
        return xml.replace(CELL, '<c r="B3"><f>7-7</f><v>0</v></c>').replace(' fullCalcOnLoad="1"', "")

    problem = unbuild.read(repacked(workbook(tmp_path / "p.xlsx"), rewrite=calculated))
    assert problem == unbuild.read(workbook(tmp_path / "zero.xlsx", cost=0))


def test_a_sheet_that_is_not_used_is_not_loaded(tmp_path):
    assert unbuild.read(workbook(tmp_path / "p.xlsx", stray=True)).items == ("A", "B")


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
def test_the_right_letters_or_a_question(folder, encoding, count):
    names = (NAMES[encoding] * count)[:count]
    items = "item,name\n" + "".join(f"P{n},{name}\n" for n, name in enumerate(names))
    path = folder(items=items.encode(encoding), bom="parent,child,yield", demand="item,period,quantity")
    try:
        problem = unbuild.read(path)
    except unbuild.InputError as refusal:
        assert "argument encoding" in str(refusal)
        assert encoding != "cp1252"
        problem = unbuild.read(path, encoding=encoding)
    assert [row["name"] for row in problem.to_tables()["items"]] == names
