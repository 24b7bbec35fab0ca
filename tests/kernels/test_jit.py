"""The kernel cache, on a made-up package whose kernel takes a constant from two imports away."""

import importlib.util
import logging
import os
import sys
import tempfile

import pytest

from dnasi.kernels import ahead, cache

SOURCES = {
    "kernels/jit": "",
    "made_far": "STEP = 1\n",
    "made_near": "from dnasi import made_far\nSTEP = made_far.STEP\n",
    "made_kernel": (
        "from dnasi.kernels.jit import kernel\nfrom dnasi.made_near import STEP\n"
        "@kernel\ndef add(x):\n    return x + STEP\n"
    ),
}


def forget_sources():
    cache._source.cache_clear()
    cache._imported.cache_clear()
    cache._source_hash.cache_clear()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports the package afresh and calls its kernel. Gives the result, and whether the cache had the code."""
    (tmp_path / "dnasi" / "kernels").mkdir(parents=True)
    (tmp_path / "temp").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "dnasi" / f"{name}.py").write_text(text)
    monkeypatch.setattr(cache, "SOURCE_ROOT", tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.setenv("DNASI_CACHE_DIR", str(tmp_path / "cache"))

    def afresh(argument=10):
        forget_sources()
        for name in "made_far", "made_near", "made_kernel":
            spec = importlib.util.spec_from_file_location(f"dnasi.{name}", tmp_path / "dnasi" / f"{name}.py")
            module = importlib.util.module_from_spec(spec)
            monkeypatch.setitem(sys.modules, spec.name, module)
            spec.loader.exec_module(module)
        return module.add(argument), bool(module.add.stats.cache_hits)

    yield afresh
    forget_sources()


def test_each_signature_is_compiled_once(run):
    assert [run(), run(), run(0.5), run(0.5), run()] == [(11, False), (11, True), (1.5, False), (1.5, True), (11, True)]


def test_compilation_is_announced_once_and_only_when_there_is_some(run, caplog, monkeypatch):
    def announcements(*arguments):
        monkeypatch.setattr(ahead, "_has_missed", set())  # as in a new process
        caplog.clear()
        for argument in arguments:
            run(argument)
        return sum(message.startswith("Compiling") for message in caplog.messages)

    caplog.set_level(logging.INFO, "dnasi")
    assert [announcements(10, 0.5), announcements(10, 0.5), announcements(10, 1j)] == [1, 0, 1]


def test_only_an_edit_to_an_imported_file_changes_the_entry(run, tmp_path):
    run()
    (tmp_path / "dnasi" / "unrelated.py").write_text("STEP = 3\n")
    assert run() == (11, True)
    (tmp_path / "dnasi" / "made_far.py").write_text("STEP = 2\n")
    assert run() == (12, False)
    assert len(list((tmp_path / "cache").iterdir())) == 2


@pytest.mark.parametrize("tool", ["numba", "llvmlite"])
def test_another_release_of_the_compiler_has_other_entries(run, monkeypatch, tool):
    run()
    monkeypatch.setattr(f"{tool}.__version__", "99.0")
    assert [run(), run()] == [(11, False), (11, True)]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda stored: stored[:-9], lambda stored: stored[:99] + b"damage" + stored[105:]]
)
def test_a_damaged_entry_is_made_again(run, tmp_path, damage):
    run()
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [run(), run()] == [(11, False), (11, True)]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="there is no fallback without user ids")
def test_an_unwritable_cache_falls_back_to_the_temporary_folder(run, tmp_path):
    (tmp_path / "cache").touch()  # unlike a permission, a file in the way also stops root
    assert [run(), run()] == [(11, False), (11, True)]


def test_kernels_run_with_no_cache_at_all(run, tmp_path):
    (tmp_path / "temp").rmdir()
    for name in "cache", "temp":
        (tmp_path / name).touch()
    assert [run(), run()] == [(11, False), (11, False)]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="there is no fallback without user ids")
def test_a_temporary_folder_of_another_user_is_not_used(run, tmp_path, monkeypatch):
    user = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: user)
    planted = tmp_path / "temp" / f"dnasi-cache-{user}"
    run()
    (tmp_path / "cache").rename(planted)
    assert run() == (11, False)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="there is no fallback without user ids")
@pytest.mark.parametrize("flaw", ["a link", "open to all", "made by another meanwhile"])
def test_nothing_is_written_to_a_temporary_folder_that_others_could_change(run, tmp_path, monkeypatch, flaw):
    (tmp_path / "cache").touch()
    user = os.getuid() + (flaw == "made by another meanwhile")
    monkeypatch.setattr(os, "getuid", lambda: user)
    shared = tmp_path / "temp" / f"dnasi-cache-{user}"
    if flaw == "a link":
        shared.symlink_to(tempfile.mkdtemp(dir=tmp_path))
    elif flaw == "open to all":
        shared.mkdir()
        shared.chmod(0o777)
    assert run() == (11, False)
    assert not list(shared.iterdir())


def test_a_processor_takes_the_code_of_the_fastest_family_that_it_belongs_to():
    def families(features):
        return [name for _, name, _ in cache._targets(("linux", "own", f"+sse2,{features},-xop"))]

    v4, v3 = cache.PORTABLE.values()
    assert families(v4) == ["own", "x86-64-v4", "x86-64-v3"]
    assert families(v4.replace("+avx512bw", "-avx512bw")) == families(v3) == ["own", "x86-64-v3"]
    assert families(v3.replace("+fma", "-fma")) == ["own"]


def test_a_kernel_cannot_call_a_kernel(run, tmp_path):
    inner = "@kernel\ndef inner(x):\n    return x\n"
    (tmp_path / "dnasi" / "made_kernel.py").write_text(SOURCES["made_kernel"].replace("x + ", "inner(x) + ") + inner)
    with pytest.raises(Exception, match="make it a step"):
        run()
