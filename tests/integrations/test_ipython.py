import json

import pytest

import everycall
from support.commands import python, write

SET_UP = "%load_ext everycall\ndef work(number):\n    return number * 2\n"


@pytest.fixture(autouse=True)
def own_settings(here, monkeypatch):
    for name in "IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR":
        monkeypatch.setenv(name, str(here / "settings"))


def test_the_terminal_gets_a_summary():
    script = write(
        "session.ipy", SET_UP + "value = %everycall -o a.prof work(21)\nprint('got', value)"
    )
    output = python("-m", "IPython", script).stdout
    assert "hottest call path" in output
    assert "got 42" in output
    assert everycall.load("a.prof")["work"].calls == 1


@pytest.mark.slow
def test_a_notebook_gets_the_viewer_inline(here, chromium):
    cells = [SET_UP, "%%everycall\nfor number in range(3):\n    kept = work(number)", "kept"]
    result = python(
        "-c",
        f"""
import json, nbclient, nbformat.v4 as v4
notebook = v4.new_notebook(cells=[v4.new_code_cell(cell) for cell in {cells!r}])
nbclient.NotebookClient(notebook).execute()
print(json.dumps([cell.outputs[0].data for cell in notebook.cells[1:]]))
""",
    )
    shown, kept = json.loads(result.stdout)
    assert kept["text/plain"] == "4"
    (here / "notebook.html").write_text(f"<meta charset=utf-8>{shown['text/html']}")
    chromium.get((here / "notebook.html").as_uri())
    chromium.switch_to.frame(0)
    chromium.find_element("id", "search").send_keys("work\n")
    details = chromium.find_element("id", "source").text
    chromium.find_element("xpath", "//button[.='Call tree']").click()
    tree = chromium.find_element("id", "tree").text
    chromium.switch_to.default_content()
    assert "3 calls" in details
    assert "return number * 2" in details
    assert "work" in tree
