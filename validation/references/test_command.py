"""The command can fail, says why, and writes only what it should."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KOU = "kou-2002-european-call"
EXCHANGE = "recomputed-garces-cheang-2020-european-exchange"


def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "validation.references", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def original(name: str) -> str:
    return (ROOT / "validation/tables" / f"{name}.csv").read_text("utf-8")


def edited(folder: Path, name: str, old: str, new: str) -> Path:
    assert old in original(name)
    copy = folder / f"{name}.csv"
    copy.write_text(original(name).replace(old, new), "utf-8")
    return copy


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        (KOU, "9.1473173039", "9.1473173093", "1 of 3 figures are outside"),
        (KOU, "call,98,", "call,89,", "1 of 3 figures are outside"),
        (KOU, "9.1473173039", "", "1 of 3 figures are outside"),
        (KOU, "9.1473173039,1e-10", "9.1473173039,inf", "line 7: reference must be a number"),
        (KOU, "references/programs/fourier.py", "hand", "must name a program"),
        (EXCHANGE, "references/programs/fourier.py", "hand", "must name a program"),
        (KOU, "programs/fourier.py", "programs/absent.py", "there is no program"),
        (KOU, ",european,", ",american,", "exercise is american, but must be european"),
        (KOU, ",exercise,", ",barrier_lower,", "takes no account of barrier_lower"),
    ],
)
def test_a_spoilt_table_fails(tmp_path: Path, name: str, old: str, new: str, complaint: str) -> None:
    result = run(edited(tmp_path, name, old, new))
    assert result.returncode == 1
    assert complaint in result.stderr


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [(KOU, "9.1473173039", "9.1473173093"), (EXCHANGE, "8.876900846", ""), (EXCHANGE, "8.876900846", "9")],
)
def test_writing_mends_a_figure_and_nothing_else(tmp_path: Path, name: str, right: str, wrong: str) -> None:
    copy = edited(tmp_path, name, right, wrong)
    assert run("--write", copy).returncode == 0
    assert copy.read_text("utf-8") == original(name)
    assert run(copy).returncode == 0


def test_a_source_s_own_figure_is_never_rewritten(tmp_path: Path) -> None:
    copy = edited(tmp_path, "vonsydow-2015-benchop-heston-merton", "2.302535842814927", "2.4")
    assert run("--write", copy).returncode == 1
    assert ",2.4," in copy.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [(["kou-2002-european"], f"did you mean {KOU}?"), (["--sample", "--write"], "not allowed")],
)
def test_bad_usage_is_explained(arguments: list[str], complaint: str) -> None:
    result = run(*arguments)
    assert result.returncode == 2
    assert complaint in result.stderr
