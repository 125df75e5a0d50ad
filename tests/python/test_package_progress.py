"""`progress=`, and the example notebook."""

import os
import pty
import subprocess
import sys
import termios
import threading
from pathlib import Path

import gridwolf
import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[2]
DAY = ROOT / "examples/day.toml"
# It searches for a second, which is long enough for a bar that was not asked for.
LONG = "gridwolf.solve(iterations=1_000_000, limits='ignore', no_refine=True, time_limit=1{})"

pytestmark = pytest.mark.filterwarnings("ignore::gridwolf.GridwolfWarning")


@pytest.mark.parametrize(
    ("call", "last"),
    [
        (lambda hear: gridwolf.solve(DAY, iterations=7, no_refine=True, progress=hear), ("searching", 7, 7)),
        (lambda hear: gridwolf.robustness(DAY, samples=9, progress=hear), ("sampling", 9, 9)),
        (lambda hear: gridwolf.outages(DAY, branches=[1, 2], progress=hear), ("restoring", 2, 2)),
        (lambda hear: gridwolf.hosting(DAY, buses=[2, 3, 4], progress=hear), ("hosting", 3, 3)),
        (lambda hear: gridwolf.study({"seeds": 3, "grid": {"iterations": 2}}, progress=hear), ("running", 3, 3)),
        (lambda hear: gridwolf.paper(seeds=1, population=4, iterations=2, progress=hear), ("running", 12, 12)),
        (lambda hear: gridwolf.bench(backend="cpu", population=[2, 3], seconds=0, progress=hear), ("measuring", 1, 2)),
    ],
)
def test_a_function_hears_how_far_a_call_came_on_the_callers_thread(call, last):
    heard = []
    call(lambda progress: heard.append((progress, threading.get_ident())))
    assert (heard[-1][0].stage, heard[-1][0].done, heard[-1][0].total) == last
    assert {thread for _, thread in heard} == {threading.get_ident()}


@pytest.mark.parametrize("command", [gridwolf.solve, gridwolf.front])
def test_a_function_that_raises_stops_the_call_and_gets_the_answer_so_far(command, tmp_path):
    def enough(progress):
        raise TimeoutError(progress.stage)

    with pytest.raises(TimeoutError, match="searching") as caught:
        command(DAY, iterations=1_000_000, population=500, progress=enough, out=tmp_path)
    assert caught.value.result.search.ending == "interrupted" and (tmp_path / "report.html").exists()


def stderr_of(call, on_terminal):
    command = [sys.executable, "-W", "ignore", "-c", f"import gridwolf; {call}"]
    if not on_terminal:
        return subprocess.run(command, capture_output=True, text=True, check=True).stderr
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run(command, stderr=theirs, check=True)
    os.write(theirs, b"end")
    text = b""
    while not text.endswith(b"end"):
        text += os.read(ours, 1 << 16)
    return text.decode().removesuffix("end")


def test_a_bar_shows_on_a_terminal_and_elsewhere_only_if_asked_for():
    shown = stderr_of(LONG.format(""), on_terminal=True)
    assert "searching:" in shown and "objective 0." in shown
    assert shown.rstrip("\r").rsplit("\r", 1)[-1].strip() == "", "it clears itself"
    assert stderr_of(LONG.format(", progress=False"), on_terminal=True) == ""
    assert stderr_of(LONG.format(""), on_terminal=False) == ""
    assert "searching:" in stderr_of(LONG.format(", progress=True"), on_terminal=False)
    with pytest.raises(TypeError, match="progress is 'yes'"):
        gridwolf.solve(progress="yes")


def test_the_notebook_goes_from_a_feeder_to_a_studys_figure(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (folder := tmp_path / "python/examples").mkdir(parents=True)
    notebook = nbformat.read(ROOT / "python/examples/sensitivity.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(LONG.format("") + ";"))
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    figures = [output.data for output in outputs if "<svg" in output.get("data", {}).get("text/html", "")]
    assert [data["text/plain"].split()[0] for data in figures] == ["<Result", "<StudyResult"]
    assert "Objective against population" in figures[1]["text/html"]
    assert "searching:" in "".join(output.text for output in notebook.cells[-1].outputs)
    assert (folder / "sensitivity/report.html").exists()
