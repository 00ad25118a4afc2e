"""The command line, run in this process and in an empty folder."""

import csv
import shlex
from pathlib import Path

import pytest

from seismisfit._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Gives the total, or the message of a failure. All that it said is then in `run.said`."""
    monkeypatch.chdir(tmp_path)
    Path("obs").mkdir(), Path("syn").mkdir()

    def run(arguments="obs syn"):
        status = main(["measure", "--misfit", "traveltime", *shlex.split(arguments)])
        printed = capsys.readouterr()
        run.said = printed.err
        return printed.err.splitlines()[-1] if status else float(printed.out.splitlines()[-1])

    return run


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def table():
    return {row["id"]: row for row in rows_of("SEM/misfits.csv")}


def written(folder="SEM"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}
