"""Imports point one way, and users' files need only the public names."""

import ast
from importlib import import_module
from importlib.util import resolve_name

import pytest

from harness import PUBLIC, ROOT

LAYERS = [
    "support", "files", "channel", "result", "pores", "signatures", "engines", "theory",
    "analysis", "experiments", "ephys", "paper", "viz", "cli", "__main__",
]  # fmt: skip


def imports(path):
    """Each (module, name) that the file imports from the package."""
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            if module.startswith("kchannel_abm"):
                yield from ((module, alias.name) for alias in node.names)


def test_imports_point_one_way():
    package = ROOT / "kchannel_abm"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = LAYERS.index(path.relative_to(package).parts[0].removesuffix(".py"))
        for module, name in imports(path):
            layer = f"{module}.{name}".split(".")[1]
            assert layer not in LAYERS[own + 1 :], f"{path} imports {module}.{name}"


@pytest.mark.parametrize("folder", ["models", "batch_runs", "visualization"])
def test_users_files_use_public_names(folder):
    for path in (ROOT / folder).glob("*.py"):
        for module, name in imports(path):
            whole_module = f"{module}.{name}" in [*PUBLIC, "kchannel_abm.viz.page.Page"]
            assert whole_module or (module in PUBLIC and name in import_module(module).__all__)


@pytest.mark.parametrize("module", PUBLIC)
def test_the_reference_names_everything_public(module):
    reference = (ROOT / "docs" / "reference.md").read_text()
    for name in import_module(module).__all__:
        assert f"`{name}`" in reference
    page = f"api/{module.split('.')[-1]}.md"
    assert f"]({page})" in reference
    assert f"::: {module}\n" in (ROOT / "docs" / page).read_text()
