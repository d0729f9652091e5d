"""Run tutorials and save them with their outputs: python docs/tutorials/refresh.py [NOTEBOOK]..."""

import base64
import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from PIL import Image

WIDEST = 1000  # pixels


def shrunk(png):
    """A figure has few colours, so a palette makes it several times smaller."""
    image, saved = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB"), io.BytesIO()
    image.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(saved, "PNG", optimize=True)
    return base64.b64encode(saved.getvalue()).decode()


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False).execute(cwd=folder)
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Progress bars and warnings differ between machines, and warnings name their files.
            for output in [output for output in cell.outputs if output.get("name") == "stderr"]:
                print(output.text, file=sys.stderr)
                cell.outputs.remove(output)
            for output in cell.outputs:
                if png := output.get("data", {}).get("image/png"):
                    output.data["image/png"] = shrunk(png)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(path)
