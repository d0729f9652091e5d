"""MkDocs hooks that make a site of pages written as plain Markdown.

They add the README, CONTRIBUTING.md and the notebooks as pages. A link that leaves docs/ gets a
page that shows its file or lists its folder, so the site is whole without the checkout.
"""

import json
import os
import re
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
TOP_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
LINK = re.compile(r"(?<=\]\()(?!https:)[^)#\s]+")
NOTED_FENCE = re.compile(r"^```(\w+) (\S+)$", re.MULTILINE)  # the note is a file's name
UNSEARCHED = "---\nsearch: {exclude: true}\n---\n"


def on_files(files, config):
    waiting = {*TOP_PAGES, *DOCS.glob("**/*.md"), *DOCS.glob("tutorials/*.ipynb")}
    done = set()
    while waiting:
        path = waiting.pop()
        done.add(path)
        text, targets = relinked(markdown_of(path), path)
        waiting |= {target for target in targets if not target.is_relative_to(DOCS)} - done
        if as_written := files.get_file_from_path(address_of(path)):
            files.remove(as_written)
        files.append(File.generated(config, address_of(path), content=text))
    return files


def address_of(path):
    """Where a file or a folder of the checkout is in the site."""
    if path in TOP_PAGES:
        return TOP_PAGES[path]
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix().replace(".ipynb", ".md")
    return f"source/{path.relative_to(ROOT).as_posix()}.md"


def relinked(text, path):
    """The text with its links pointing into the site, and the paths that they stand for."""
    folder = path if path.is_dir() else path.parent
    targets = {link: (folder / link).resolve() for link in LINK.findall(text)}
    for link, target in targets.items():
        if not target.exists():
            raise PluginError(f"{path.relative_to(ROOT)} links to {link}, which does not exist.")
    here = Path(address_of(path)).parent

    def in_site(link):
        return Path(os.path.relpath(address_of(targets[link[0]]), here)).as_posix()

    return LINK.sub(in_site, text), targets.values()


def markdown_of(path):
    heading = f"{UNSEARCHED}# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(file.name for file in path.glob("[!.]*.*") if file.is_file())
        return heading + "".join(f"- [`{name}`]({name})\n" for name in names)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return NOTED_FENCE.sub(titled_fence, text)
    if path.suffix == ".ipynb":
        cells = [part for cell in json.loads(text)["cells"] for part in parts_of(cell)]
        return "\n\n".join([*cells, f'<a href="{path.name}" download>Download this notebook</a>'])
    return heading + fenced(text, path.suffix.removeprefix("."))


def titled_fence(fence):
    language, note = fence.groups()
    return f"```{language}" if note == "untested" else f'```{language} title="{note}"'


def fenced(code, language):
    return f"````{language}\n{code.rstrip()}\n````"


def parts_of(cell):
    """A notebook's cell as Markdown, and then each output that was saved with it."""
    source = "".join(cell["source"])
    yield source if cell["cell_type"] == "markdown" else fenced(source, "python")
    for output in cell.get("outputs", []):
        data = {kind: "".join(lines) for kind, lines in output.get("data", {}).items()}
        if "image/png" in data:
            yield f'<img alt="The figure" src="data:image/png;base64,{data["image/png"]}">'
        elif "text/html" in data:
            yield f'<div class="output">{data["text/html"]}</div>'
        else:
            yield fenced(data.get("text/plain") or "".join(output["text"]), "text")
