"""dnasi under a numba that has lost the private names which `kernels/tuned.py` uses."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import dnasi

GOLDEN = Path(__file__).parents[1] / "golden"
ONE_KERNEL = """
from dnasi.kernels import jit
from dnasi.scheme.mapping_nodes import np, to_chances
to_chances(np.zeros(16, np.float32), chances := np.zeros(16, np.uint32))
print(jit.IS_TUNED, chances[0])
"""


def python(code, folder, *arguments, **environment):
    environment |= dict.fromkeys(["DNASI_CACHE_DIR", "NUMBA_CACHE_DIR", "TMPDIR"], str(folder))
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def renamed(word):
    """Code after which numba is imported with another name for `word`, so that it goes on working by itself."""
    return f"""
import importlib.machinery as machinery
plain = machinery.SourceFileLoader.get_code
def get_code(self, name):
    if not (name.startswith("numba") and {word!r} in (source := self.get_source(name))):
        return plain(self, name)
    return compile(source.replace({word!r}, {word!r} + "_renamed"), self.path, "exec")
machinery.SourceFileLoader.get_code = get_code
"""


@pytest.mark.parametrize(
    "name",
    [
        "NullCache",
        "JITCodeLibrary",
        "_get_compiled_object",
        "._data_layout",
        "._final_module",
        "magic_tuple",
    ],
)
def test_a_kernel_runs_whatever_has_gone(tmp_path, name):
    ran = python(renamed(name) + ONE_KERNEL, tmp_path)
    assert ran.stdout.split() == ["False", "32768"], ran.stderr


def test_todays_numba_has_all_the_names(tmp_path):
    assert python(ONE_KERNEL, tmp_path).stdout.split() == ["True", "32768"]


def test_plain_numba_decodes_noisy_reads(tmp_path):
    code = renamed("NullCache") + "import sys, dnasi; print(dnasi.decode(sys.argv[1]).sha256)"
    ran = python(code, tmp_path, GOLDEN / "hello2.reads.txt.xz", NUMBA_OPT="1")
    assert ran.stdout.strip() == json.loads((GOLDEN / "pools.json").read_bytes())["hello2"]["sha256"], ran.stderr


def test_no_other_file_imports_a_private_module_of_numba():
    for path in Path(dnasi.__file__).parent.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_bytes()))
        modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        private = {each for each in modules if each.startswith("numba.")} - {"numba.extending"}
        assert path.name == "tuned.py" or not private, path


def test_a_compiler_that_is_switched_off_gets_one_line(tmp_path):
    ran = python("from dnasi.cli import main; main()", tmp_path, "plan", "--size", "1", NUMBA_DISABLE_JIT="1")
    assert (ran.returncode, ran.stderr.count("\n"), "unset it" in ran.stderr) == (2, 1, True)
