"""Wide tables in a terminal and in a pipe."""

import re

import pytest

import basket_core as bc
from basket_core.cli.console import show_tables
from basket_core.report.items import tables_in
from basket_core.report.kinds import sections_of


@pytest.fixture(scope="module")
def tables():
    question = {"baskets": 2, "p0": 0.15, "p1": 0.35, "alpha": 0.05, "power": 0.8, "choose": "sequential"}
    found = bc.find_designs(**question, accrual=2, scan_months=2, methods=[], replicates=100)
    return [table for table in tables_in(sections_of(found)) if table.headline]


def printed(tables, capsys):
    show_tables(tables)
    return re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)


@pytest.mark.parametrize("width", [80, 120])
def test_a_terminal_gets_every_figure_within_its_width(tables, width, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    piped = printed(tables, capsys)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    shown = printed(tables, capsys)
    assert max(map(len, shown.splitlines())) <= width < max(map(len, piped.splitlines()))
    assert "(continued)" not in piped
    assert sorted(re.findall(r"\d+\.\d+", shown)) == sorted(re.findall(r"\d+\.\d+", piped))
