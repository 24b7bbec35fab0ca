"""The rules of the source's layout, which docs/design.md states."""

import ast
import re
from dataclasses import fields
from pathlib import Path

import dnasi
from dnasi.format.pool import Outline
from dnasi.format.v1 import header as v1
from dnasi.format.v2 import header as v2

ROOT = Path(dnasi.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in ROOT.rglob("*.py")}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dnasi"):
            yield from (f"{node.module}.{name.name}" for name in node.names)


def test_imports_point_down_the_list_in_the_manual(request):
    manual = (request.config.rootpath / "docs" / "design.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", manual.partition("## The source")[2], re.MULTILINE)
    order = [name for cell in cells for name in re.findall(r"`(\w+)", cell)]
    for path, source in SOURCES.items():
        if not path.parts[0].startswith("__"):
            own = order.index(Path(path.parts[0]).stem)
            for name in imports(source):
                assert order.index(name.split(".")[1]) >= own, f"{path} imports {name}"


def test_imports_point_down_within_io():
    order = ["orders", "reads", "storage"]
    for path, source in SOURCES.items():
        if path.parts[0] == "io" and path.parts[1] in order:
            rooms = [name.split(".")[2] for name in imports(source) if name.startswith("dnasi.io.")]
            assert all(order.index(room) >= order.index(path.parts[1]) for room in rooms), path


def test_only_the_format_knows_its_versions_and_their_fields():
    private = {each.name for each in fields(v1.Header) + fields(v2.Header)} | {"header"}
    private -= {each.name for each in fields(Outline)} | {"version", "rounds"}
    for path, source in SOURCES.items():
        if path.parts[0] != "format":
            assert not [name for name in imports(source) if re.match(r"dnasi\.format\.v\d", name)], path
            assert not re.search(rf"\.({'|'.join(private)})\b", source), path


def test_the_kernel_cache_can_see_every_import():
    """It follows absolute `from` imports only."""
    for path, source in SOURCES.items():
        assert not re.search(r"^\s*(import dnasi|from \.)", source, re.MULTILINE), path


def test_the_tests_mirror_the_source(request):
    def folders(root, pattern):
        return {path.parent.relative_to(root) for path in root.rglob(pattern)}

    assert folders(request.config.rootpath / "tests", "test_*.py") == folders(ROOT, "[!_]*.py")
