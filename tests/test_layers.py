"""The order of imports, and what each layer may know of those below it."""

import ast
import graphlib

import pytest

from support import ROOT

ORDER = (
    *("engine.checks", "engine.algebra", "engine.inertia", "engine.mechanics", "engine.files", "engine.fitting"),
    *("engine.charts", "engine.columns"),
    *("engine.laws", "engine.components", "engine.storage", "engine.schedule", "engine.snapshots", "engine.ecs"),
    *("engine", "systems.compiler", "systems.runtime", "systems", "scenes", "app"),
)
INTERFACE = ("engine.charts", "engine.checks", "engine.files", "engine.internal")
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for layer in ("engine", "systems", "scenes", "app")
    for path in (ROOT / layer).rglob("*.py")
}


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def imports(module):
    """Wherever they stand: in a function, or under TYPE_CHECKING."""
    names = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for whole in (f"{node.module}.{alias.name}" for alias in node.names):
                names.add(whole if whole.removeprefix("polhode.") in TREES else node.module)
    return {name.removeprefix("polhode.") for name in names if name.startswith("polhode.")}


def rank(module):
    return next(k for k, package in enumerate(ORDER) if within(module, package))


def test_no_imports_run_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_imports_run_downward():
    assert not [(module, other) for module in TREES for other in imports(module) if rank(other) > rank(module)]


def test_collision_and_constraints_know_nothing_of_what_solves_them():
    barred = {
        "systems.collision": ("systems.constraints", "systems.solver"),
        "systems.constraints": ("systems.solver",),
    }
    for layer, later in barred.items():
        used = {other for module in TREES if within(module, layer) for other in imports(module)}
        assert used and not [other for other in used for package in later if within(other, package)]


def test_the_engine_is_used_only_through_its_interface():
    outside = [module for module in TREES if not within(module, "engine")]
    used = {(module, other) for module in outside for other in imports(module) if other.startswith("engine.")}
    assert not [pair for pair in used if not any(within(pair[1], package) for package in INTERFACE)]


@pytest.mark.parametrize("layer", ["systems", "scenes", "app"])
def test_no_private_member_of_the_world_a_system_or_another_layer_is_used(layer):
    def attributes(modules):
        return [(m, n) for m in modules for n in ast.walk(TREES[m]) if isinstance(n, ast.Attribute)]

    def is_own(node):
        return isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")

    def private(modules):
        return {n.attr for _, n in attributes(modules) if is_own(n) and n.attr[0] == "_" != n.attr[1]}

    ours = [module for module in TREES if within(module, layer)]
    closed = private(set(TREES) - set(ours)) - private(ours)
    closed |= private(["engine.ecs.world", "systems.runtime.system", "systems.torque", "systems.rule"])
    assert not [(module, node.attr) for module, node in attributes(ours) if node.attr in closed and not is_own(node)]
