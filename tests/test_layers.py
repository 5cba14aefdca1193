"""A file's folder says what it may touch."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

LAYERS = [
    *("__main__", "cli", "explorer", "", "database", "selection", "asking", "mining", "ingest"),
    *("display", "forecasting", "watching", "applying", "results", "questions", "selecting"),
    *("cluster", "maps", "flows", "search", "matching", "store", "model", "jit", "target"),
    *("cancelling", "interrupts", "engine", "durations", "text", "errors", "version"),
]
"""From the top. The empty one is the package itself."""


def module_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_of(file): ast.parse(file.read_text()) for file in ROOT.glob("squishdb/**/*.py")}


def imported(module):
    """Each module that it imports anywhere, inside functions and for types too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module}: the kernel cache follows absolute imports only"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


IMPORTS = {module: set(imported(module)) for module in TREES}
OURS = {module: names & TREES.keys() for module, names in IMPORTS.items()}


def layer(module):
    if module == "squishdb.forecasting.pattern_features":  # it mines, as a user's program would
        return ""
    return [*module.split("."), ""][1]


def test_imports_point_down():
    upward = [
        (module, name)
        for module, names in OURS.items()
        for name in names
        if LAYERS.index(layer(name)) < LAYERS.index(layer(module))
    ]
    assert upward == []


def test_imports_form_no_circle():
    assert len(list(TopologicalSorter(OURS).static_order())) == len(TREES)


@pytest.mark.parametrize(
    ("library", "owner"),
    [("numba", "jit"), ("dask", "cluster"), ("typer", "cli"), ("sklearn", "forecasting")],
)
def test_one_folder_knows_a_library(library, owner):
    users = {m for m, names in IMPORTS.items() if library in {n.split(".")[0] for n in names}}
    assert {module.split(".")[1] for module in users} == {owner}


def test_kernels_have_folders_of_their_own():
    def is_compiled(function):
        return {"entry", "direct_entry", "kernel"} & {
            getattr(each, "id", "") for each in function.decorator_list
        }

    misplaced = [
        (module, node.name)
        for module, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef) and bool(is_compiled(node)) != (".kernels." in module)
    ]
    assert misplaced == []


def test_kernels_import_no_python_of_the_search():
    used = {name for module, names in OURS.items() if ".kernels." in module for name in names}
    outside = {name for name in used if ".kernels." not in name and layer(name) != "jit"}
    assert outside == {"squishdb.model.data"}


def test_the_cluster_uses_the_search_through_one_module():
    used = {name for module, names in OURS.items() if layer(module) == "cluster" for name in names}
    assert {name for name in used if layer(name) == "search"} == {"squishdb.search.shards"}
