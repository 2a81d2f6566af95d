"""The tutorial runs in a real kernel, and finds what its prose says that it will."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import kfcore

TUTORIAL = Path(__file__).resolve().parents[1] / "docs" / "tutorial.ipynb"


def test_the_tutorial_finds_a_time_scale_and_its_twin(tmp_path):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    printed = [output.get("text", "") for cell in code for output in cell.outputs]
    assert not [text for text in printed if "Warning" in text or "Error" in text]
    for cell in (cell for cell in code if cell.source.endswith(".plot()")):
        assert "application/vnd.holoviews_exec.v0+json" in cell.outputs[-1].data
    look = kfcore.open_result(tmp_path / "tutorial-look.kfrun")
    assert look.finding == "time-scale"
    assert look.models["two"].parameters["log10_tau"].median == pytest.approx(6.48, abs=0.2)
    comparison = kfcore.open_result(tmp_path / "tutorial-comparison.kfrun")
    assert abs(comparison.factor("two", "twin")[0]) < 1 and comparison.factor()[0] > 5
