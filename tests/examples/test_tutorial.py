"""The tutorial, in a real notebook kernel."""

import base64

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.paths import PROJECT

pytestmark = pytest.mark.slow


def test_the_tutorial_shows_tables_a_figure_and_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(PROJECT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(PROJECT / "examples" / "tutorial.ipynb", as_version=4)
    progress = []

    class Client(NotebookClient):
        def process_message(self, message, *rest):
            if "display_data" in message["msg_type"]:
                progress.append(message["content"]["data"]["text/plain"])
            return super().process_message(message, *rest)

    Client(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    nbformat.write(notebook, tmp_path / "executed.ipynb")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    assert any(text.startswith("Runs done: ") for text in progress)
    assert {output.data["text/plain"] for output in outputs if output.output_type == "display_data"} == {""}
    run, by_glue, top, sims, figure, sweep, race = (o.data for o in outputs if o.output_type == "execute_result")
    assert "UNSAT" in run["text/plain"]
    assert all(len(result["text/plain"]) < 300 for result in (run, sweep))
    assert all("<table" in table["text/html"] for table in (by_glue, top, sims, race))
    assert sims["text/html"].count("<tr>") == 3
    assert base64.b64decode(figure["image/png"]).startswith(b"\x89PNG")
    assert "glucose4 keep=lean" in race["text/html"]
