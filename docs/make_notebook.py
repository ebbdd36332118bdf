"""Run notebook.ipynb and store its outputs: `python docs/make_notebook.py`. It needs no Jupyter."""

import ast
import base64
import contextlib
import io
import json
import tempfile
from pathlib import Path

NOTEBOOK = Path(__file__).parent / "notebook.ipynb"


def shown(value):
    """What Jupyter shows of a cell's last expression."""
    data = {"text/plain": repr(value)}
    if hasattr(value, "_repr_png_"):
        data["image/png"] = base64.b64encode(value._repr_png_()).decode()
    elif hasattr(value, "_repr_html_"):
        data["text/html"] = value._repr_html_()
    return data


def run_cell(source, names, count):
    tree = ast.parse(source)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.parse("None", mode="eval").body
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(tree, f"cell {count}", "exec"), names)
        value = eval(compile(ast.Expression(last), f"cell {count}", "eval"), names)
    outputs = []
    if printed.getvalue():
        outputs.append({"output_type": "stream", "name": "stdout", "text": printed.getvalue()})
    if value is not None:
        outputs.append(
            {"output_type": "execute_result", "execution_count": count, "data": shown(value), "metadata": {}}
        )
    return outputs


def executed(notebook_text):
    notebook = json.loads(notebook_text)
    names = {}
    for count, cell in enumerate((cell for cell in notebook["cells"] if cell["cell_type"] == "code"), 1):
        cell.update(execution_count=count, outputs=run_cell("".join(cell["source"]), names, count))
    return notebook


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
        fresh = executed(NOTEBOOK.read_text(encoding="utf-8"))
    NOTEBOOK.write_text(json.dumps(fresh, indent=1, ensure_ascii=False) + "\n", encoding="utf-8", newline="\n")
