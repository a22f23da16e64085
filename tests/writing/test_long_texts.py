"""Tests that no text is cut in silence on its way into a workbook."""

import openpyxl
import pytest
from problems import small

import unbuild
from unbuild.writing.workbooks.book import Book


def named(name):
    return small("A>B:2", {"B": [4]}, items={"A": {"name": name}})


def test_a_name_that_just_fits_comes_back_whole(tmp_path):
    name = "🔧" * 16_383 + "x"
    unbuild.write(named(name), tmp_path / "plant.xlsx")
    assert unbuild.read(tmp_path / "plant.xlsx").to_tables()["items"][0]["name"] == name


def test_an_emoji_counts_twice_towards_the_length_of_a_cell(tmp_path):
    with pytest.raises(unbuild.InputError, match=r"items row 2: .*32,768 characters"):
        unbuild.write(named("🔧" * 16_384), tmp_path / "plant.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_a_header_that_is_too_long_is_refused(tmp_path):
    book = Book(tmp_path / "grid.xlsx")
    with pytest.raises(unbuild.InputError, match=r"grid row 1: .*too long for a cell"):
        book.add_sheet("grid", {"w" * 40_000: [1]}, ["whole"])
    book.close()


def test_a_long_page_title_shows_that_it_was_cut(tmp_path):
    book = Book(tmp_path / "work.xlsx")
    book.add_sheet("work", {"item": ["A"]}, ["text"], page_title="🔧" * 150)
    book.close()
    header = openpyxl.load_workbook(tmp_path / "work.xlsx")["work"].oddHeader.left.text
    assert header.endswith("B" + "🔧" * 100 + "…")
