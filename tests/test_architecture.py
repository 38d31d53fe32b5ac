import ast
import graphlib
import inspect
import re
from types import ModuleType

import pytest
from support import EXPORTS, FILTER_CLASSES, ROOT, quarterly

import skhp

SUPPORT = {"exceptions", "_checks", "_warn", "_tasks", "_types", "_persistence", "_drawing"}
LAYERS = {**dict.fromkeys(SUPPORT, 0), "_numerics": 1, "_timeline": 2, "_filters": 3}
USES = 4
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "skhp").rglob("*.py")
}
MODULES = [item for item in EXPORTS if isinstance(item, ModuleType)]
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


def layer(module):
    return LAYERS.get(f"{module}.".split(".")[1], USES)


def imports(module):
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


def test_imports_run_downwards_without_cycles():
    graph = {module: FILES.keys() & set(imports(module)) for module in FILES}
    upwards = [(a, b) for a, targets in graph.items() for b in targets if layer(b) > layer(a)]
    assert upwards == []
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


@pytest.mark.parametrize(("level", "unknown"), [(1, {"pandas", "sklearn"}), (2, {"sklearn"})])
def test_lower_layers_know_less(level, unknown):
    used = {name.split(".")[0] for m in FILES if layer(m) == level for name in imports(m)}
    assert not used & {*unknown, "statsmodels", "matplotlib"}


def test_no_private_module_of_a_dependency_is_imported():
    outside = {name for m in FILES for name in imports(m) if not name.startswith("skhp")}
    assert [name for name in outside if "._" in name] == []


def test_every_public_module_is_exported():
    public = {name for name in FILES if name.count(".") == 1 and "._" not in name}
    assert public == {module.__name__ for module in MODULES}


@pytest.mark.parametrize("module", [skhp, *MODULES], ids=lambda module: module.__name__)
def test_the_reference_has_every_public_name_with_its_true_parameters(module):
    for name in module.__all__:
        assert re.search(rf"`(skhp\.)?{name}[`(]", REFERENCE), name
        if listed := re.search(rf"`{name}\((.*?)\)`", REFERENCE):
            parameters = inspect.signature(getattr(module, name)).parameters
            assert re.findall(r"\w+", listed[1]) == list(parameters)


@pytest.mark.filterwarnings("ignore::skhp.SkhpWarning")
@pytest.mark.parametrize("cls", FILTER_CLASSES)
def test_the_reference_has_each_filter_as_it_is(cls):
    row = next(line for line in REFERENCE.splitlines() if line.startswith(f"| `{cls.__name__}`"))
    own = list(inspect.signature(cls).parameters.values())[:-4]
    assert re.findall(r"`(\w+=.*?)`", row) == [
        f"{p.name}={p.default!r}".replace("'", '"') for p in own
    ]
    fitted = {name for name in vars(cls().fit(quarterly())) if re.fullmatch("[a-z].*_", name)}
    assert set(re.findall(r"`(\w+_)`", row)) == fitted - {"n_features_in_", "feature_names_in_"}
