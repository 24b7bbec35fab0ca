"""What only a real process shows: pipes, terminals, signals, limits and what it imports."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.making import encoded, random_bytes

DNASI = [sys.executable, "-m", "dnasi"]
# The command line, but it stops between writing its output and naming it, until standard input ends.
HELD_DNASI = """
import os, sys
from dnasi.cli import main

def hold(descriptor):
    print("held", flush=True)
    sys.stdin.read()

os.fsync = hold
main()
"""

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def test_the_round_trip_works_through_pipes():
    data = passed = random_bytes(3000)
    for command in "encode", "simulate", "decode":
        passed = subprocess.run([*DNASI, command, "-", "-o", "-"], input=passed, capture_output=True, check=True).stdout
    assert passed == data


@posix
@pytest.mark.parametrize("command", ["encode", "simulate", "decode"])
def test_a_job_that_is_suspended_while_it_writes_to_an_unbuffered_pipe_loses_nothing(tmp_path, command):
    data = random_bytes(200_000)
    (tmp_path / "given").write_bytes(data if command == "encode" else encoded(data))
    line = [sys.executable, "-u", *DNASI[1:], command, tmp_path / "given", "-o", "-"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0) as child:
        start = child.stdout.read(1)  # so it is now within a write that is larger than the pipe
        child.send_signal(signal.SIGSTOP)
        os.waitpid(child.pid, os.WUNTRACED)
        child.send_signal(signal.SIGCONT)
        is_whole = start + child.stdout.readall() == subprocess.run(line, capture_output=True).stdout
    assert (child.returncode, is_whole) == (0, True)


def test_help_does_not_wait_for_the_numerical_libraries():
    ran = subprocess.run([sys.executable, "-X", "importtime", *DNASI[1:], "--help"], capture_output=True, text=True)
    assert "decode" in ran.stdout
    assert "typer" in ran.stderr
    assert "numpy" not in ran.stderr


@posix
@pytest.mark.parametrize(
    ("name", "code", "leftovers"), [("SIGINT", 130, 0), ("SIGTERM", 130, 0), ("SIGHUP", 130, 0), ("SIGKILL", -9, 1)]
)
def test_a_killed_command_leaves_nothing_that_passes_for_finished(tmp_path, name, code, leftovers):
    (tmp_path / "pool").write_bytes(encoded(b"data"))
    command = [*DNASI, "simulate", "pool", "-o", "reads.fastq.gz", "--depth", "1e7"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, preexec_fn=_hear_interrupts) as child:
        while child.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".*")):
            time.sleep(0.02)
        child.send_signal(getattr(signal, name))
        assert b"Traceback" not in child.communicate()[1]
    left = [path.name for path in tmp_path.iterdir() if path.name != "pool"]
    assert (child.returncode, len(left)) == (code, leftovers)
    assert all(name.endswith(".unfinished") for name in left)


@posix
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.parametrize("command", ["encode", "decode"])
def test_a_command_that_is_killed_while_it_reads_leaves_nothing(tmp_path, command, name, code):
    pool = encoded(b"data")
    with _started([*DNASI, command, "-", "-o", "out", "--temp-dir", "."], tmp_path) as child:
        child.stdin.write(pool * (3_000_000 // len(pool)))  # more than a pipe holds, so the child must be reading
        child.stdin.flush()
        child.send_signal(getattr(signal, name))
        assert b"Traceback" not in child.communicate()[1]
    assert child.returncode == code
    assert not list(tmp_path.iterdir())


@posix
@pytest.mark.parametrize(("name", "code", "leftovers"), [("SIGINT", 130, 0), ("SIGKILL", -9, 1)])
@pytest.mark.parametrize("command", ["encode", "decode"])
def test_a_command_that_is_killed_while_it_writes_leaves_no_finished_file(tmp_path, command, name, code, leftovers):
    (tmp_path / "pool").write_bytes(encoded(b"data"))
    with _started([sys.executable, "-c", HELD_DNASI, command, "pool", "-o", "out"], tmp_path) as child:
        assert child.stdout.readline() == b"held\n"
        (unfinished,) = set(tmp_path.iterdir()) - {tmp_path / "pool"}
        assert unfinished.suffix == ".unfinished"
        child.send_signal(getattr(signal, name))
        assert b"Traceback" not in child.communicate()[1]
    assert child.returncode == code
    assert set(tmp_path.iterdir()) - {tmp_path / "pool"} == ({unfinished} if leftovers else set())


def _started(command, folder):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, cwd=folder, preexec_fn=_hear_interrupts, **pipes)


def _hear_interrupts():
    for number in signal.SIGINT, signal.SIGHUP:  # a shell ignores them for its background jobs
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_and_a_full_standard_error_is_not(tmp_path):
    with Path("/dev/full").open("wb") as full:
        ran = subprocess.run([*DNASI, "plan", "--size", "9kB"], stdout=full, stderr=subprocess.PIPE, text=True)
        assert (ran.returncode, ran.stderr.splitlines()[-1][:30]) == (1, "error: cannot write the output")
        subprocess.run([*DNASI, "encode", "-", "-o", tmp_path / "pool"], input=b"data", stderr=full, check=True)


@posix
def test_a_full_disk_gives_one_line_and_no_file(tmp_path):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    (tmp_path / "pool").write_bytes(encoded(random_bytes(30_000)))
    ran = subprocess.run(
        [*DNASI, "decode", "pool", "-o", "file"], cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit_files
    )
    assert ran.returncode == 1
    assert ran.stderr.splitlines()[-1].startswith("error: cannot write file")
    assert [path.name for path in tmp_path.iterdir()] == ["pool"]


@posix
@pytest.mark.parametrize("on_terminal", [True, False], ids=["terminal", "pipe"])
def test_progress_bars_appear_only_on_a_terminal(tmp_path, on_terminal):
    import pty

    (tmp_path / "file").write_bytes(b"data")
    # FORCE_COLOR makes rich draw into a pipe too, so it is dnasi that must hold back.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("TTY_")}
    environment |= {"TERM": "xterm", "COLUMNS": "100", "FORCE_COLOR": "1"}
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    command, shown = [*DNASI, "encode", "file", "-o", "pool"], b""
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=theirs) as child:
        os.close(theirs)
        with os.fdopen(ours, "rb", 0) as screen, contextlib.suppress(OSError):  # Linux ends a terminal with an error
            while text := screen.read(4096):
                shown += text
    assert child.returncode == 0
    assert b"Wrote pool" in shown
    assert [mark in shown for mark in (b"Encoding", b"100%", b"\x1b[")] == [on_terminal] * 3


@posix
def test_a_watch_that_is_interrupted_leaves_its_report_and_nothing_else(tmp_path):
    (tmp_path / "run").mkdir()
    command = [*DNASI, "decode", "run", "-o", "back", "--watch", "--report", "report.html"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as child:
        assert b"Watching" in child.stderr.readline()
        child.terminate()
        assert child.wait() == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "run"]


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on the size of files")
@pytest.mark.parametrize("limit", [100, 30_000])
def test_a_workbook_on_a_full_disk_gets_one_line(tmp_path, limit):
    import resource

    (tmp_path / "file").write_bytes(bytes(50_000))
    ran = subprocess.run(
        [sys.executable, "-m", "dnasi", "encode", "file", "-o", "order.xlsx"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        env=os.environ | {"TMPDIR": str(tmp_path)},
    )
    assert (ran.returncode, "Traceback" in ran.stderr, ran.stderr.splitlines()[-1][:19]) == (
        1,
        False,
        "error: cannot write",
    )
    assert [path.name for path in tmp_path.iterdir() if path.is_file()] == ["file"]
