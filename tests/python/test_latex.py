"""Tables and figures in a manuscript. It needs `pdflatex` and `pdftotext` on PATH, and no package but graphicx."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from binary import run

NAME = r"Süd_1 & 50% {Ω} 電 \input x with a name that is much too long for any column"
STUDY = f"""scenario = ["paper", '{NAME}.toml']
seeds = 2
[grid]
algorithm = ["egwo", "gwo-pso", "de"]
population = [3, 4]
iterations = [2, 3]
switching = "daily"
loss_weight = [0.25, 1.0]
"""
COMMANDS = [
    "study STUDY",
    "solve --population 5 --iterations 2 --no-refine",
    "paper --seeds 2 --population 4 --iterations 2",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manuscript")
    (folder / f"{NAME}.toml").write_text('format = 1\nnetwork = "paper"\nload = [0.5, 1.0]\n', encoding="utf-8")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    for command in map(str.split, COMMANDS):
        arguments = [folder / "study.toml" if word == "STUDY" else word for word in command]
        finished = run(*arguments, "--out", folder / command[0])
        assert finished.returncode == 0, finished.stderr
    return folder


def compiled(folder, preamble, lines):
    """The log of a document that must compile with nothing past its margins."""
    assert shutil.which("pdflatex"), "pdflatex is not on PATH"
    body = "\n\n".join(lines)
    (folder / "main.tex").write_text(f"{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main.tex"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert finished.returncode == 0, finished.stdout[-2000:]
    assert not re.findall(
        r"^.*(?:Overfull|pdfTeX warning|Syntax Error).*$", finished.stdout + finished.stderr, re.MULTILINE
    )
    return finished.stdout


@pytest.mark.parametrize("points", [10, 12])
def test_every_table_fits_the_page_with_no_package(folder, points):
    tables = [path.relative_to(folder).as_posix() for path in sorted(folder.glob("*/tables/*.tex"))]
    assert {"study/tables/comparison.tex", "study/tables/ranks.tex", "paper/tables/table09.tex"} <= set(tables)
    compiled(folder, f"\\documentclass[{points}pt]{{article}}", [f"\\input{{{table}}}" for table in tables])


def test_every_figure_is_a_pdf_of_one_column_or_two_with_its_font(folder):
    figures = [path.with_suffix(".pdf") for path in sorted(folder.glob("*/figures/*.svg"))]
    assert all(b"/FontFile2" in figure.read_bytes() for figure in figures)
    names = [figure.relative_to(folder).as_posix() for figure in figures]
    lines = [
        f"\\sbox0{{\\includegraphics{{{name}}}}}\\typeout{{WIDTH \\the\\wd0}}\\noindent\\usebox0" for name in names
    ]
    log = compiled(folder, "\\documentclass{article}\\usepackage{graphicx}\\textwidth=181mm", lines)
    widths_mm = [round(float(points) * 25.4 / 72.27) for points in re.findall(r"WIDTH ([\d.]+)pt", log)]
    assert widths_mm == [88 if name.startswith("study") else 180 for name in names]


def test_a_pdf_has_the_words_of_its_svg_as_text(folder: Path) -> None:
    figures = sorted(folder.glob("solve/figures/*.svg"))
    assert figures
    for svg in figures:
        command = ["pdftotext", "-raw", str(svg.with_suffix(".pdf")), "-"]
        found = "".join(subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.split())
        texts = ElementTree.parse(svg).iterfind("{*}text")
        words = {word for text in texts for word in (text.text or "").split()}
        assert words and not {word for word in words if word not in found}, svg.name
