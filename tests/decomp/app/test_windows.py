"""Windows, as far as Linux can imitate it."""

import errno
import io
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import decomp
from decomp.app.cli import main
from decomp.app.study import process
from decomp.app.study.grid import folder_name
from decomp.base import atomic, launcher, windows
from decomp.base.deadline import Deadline
from decomp.base.messages import Messages
from decomp.base.signals import catching_signals
from problems.pyomo_model import PyomoModel, farmer
from tests.commands import summary

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="open files are found through /proc")

POSIX_ONLY = {
    signal: "SIGUSR1 SIGKILL SIGHUP SIGTSTP SIGALRM pthread_sigmask",
    os: "fork killpg getsid setsid getpgrp tcgetpgrp sysconf sched_getaffinity getuid O_DSYNC O_DIRECTORY",
}


def is_open(path):
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if descriptor.readlink().is_relative_to(Path(path).absolute()):
                return True
    return False


def unless_open(operation):
    def refusing(*paths, **options):
        if any(map(is_open, paths)):
            error = PermissionError(errno.EACCES, "The file is being used by another process")
            error.winerror = 32
            raise error
        return operation(*paths, **options)

    return refusing


@pytest.fixture(autouse=True)
def like_windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(windows, "IS_HOST", True)
    for name in ("fcntl", "resource", "mpi4py"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    for module, names in POSIX_ONLY.items():
        for name in names.split():
            monkeypatch.delattr(module, name)
    for name in ("unlink", "remove", "rename", "replace"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))
    monkeypatch.setattr(io, "text_encoding", lambda encoding, *_: encoding or "cp1252")


@pytest.fixture
def pipe(monkeypatch):
    """Called in the test, since pytest sets its own stream after the fixtures."""

    def redirect(terminal=False):
        stream = io.TextIOWrapper(io.BytesIO(), "cp1252", "surrogateescape", write_through=True)
        stream.isatty = lambda: terminal
        monkeypatch.setattr(sys, "stdout", stream)
        return stream.buffer

    return redirect


@pytest.fixture
def command(monkeypatch):
    monkeypatch.setattr("decomp.lp.highs.is_still_running", lambda: False)
    monkeypatch.setattr(os, "environ", dict(os.environ, DECOMP_TRACEBACK="1"))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["decomp", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code

    return run


@pytest.fixture
def case(tmp_path):
    text = Path(farmer.__file__).read_text("utf-8")
    (tmp_path / "Łódź.py").write_text(text.replace("acres", "łany"), "utf-8")
    return tmp_path / "Łódź.py"


def test_each_command_takes_a_case_that_cp1252_cannot_spell(case, pipe, command):
    out, shown = Path("Łódź-results"), pipe()
    case.write_text(case.read_text("utf-8") + "\nprint('Żółć')\n", "utf-8")
    solve = "solve", case.name, "--method", "benders"
    assert command("check", case.name) == 0
    assert command(*solve, "--max-iterations", "2") == 3
    assert command(*solve, "--resume") == 0
    assert command(*solve, "--set", "output.format=parquet") == 0
    assert command("simulate", case.name, "--plan", str(out)) == 0
    assert command("analyse", "value", case.name) == 0
    assert command("export", case.name, "Łódź.mps") == command("export", case.name, "Łódź.mps") == 0
    assert command("report", str(out)) == command("--help") == 0
    assert "\\u0141ód\\u017a: 3 blocks" in shown.getvalue().decode("cp1252")
    for name in ("run.log", "investments.csv", "report.html"):
        assert "łany" in (out / name).read_text("utf-8")
    assert summary(out)["by_rank"][0]["peak_memory_mb"] is None
    assert "0 MB" not in (out / "report.html").read_text("utf-8")
    assert list(Path().rglob(".*")) == []


@pytest.mark.parametrize("terminal", [False, True], ids=["pipe", "NUL, which passes for a terminal"])
def test_the_function_leaves_the_stream_as_it_is(case, pipe, terminal):
    shown = pipe(terminal)
    assert decomp.solve(case, progress=True).status is decomp.Status.OPTIMAL
    assert b"\\u0141" in shown.getvalue()
    assert sys.stdout.errors == "surrogateescape"


@pytest.mark.parametrize(
    "stream", [None, Mock(encoding="cp1252", isatty=bool, write=Mock(side_effect=OSError(errno.EINVAL, "")))]
)
def test_a_run_needs_no_reader(case, monkeypatch, stream):
    monkeypatch.setattr(sys, "stdout", stream)
    assert decomp.solve(case, progress=True).status is decomp.Status.OPTIMAL


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path):
    (path := tmp_path / "table.csv").write_bytes(b"old")
    threading.Timer(0.1, path.open("rb").close).start()
    with atomic.replacing(path) as temporary:
        temporary.write_bytes(b"new")
    assert path.read_bytes() == b"new"


def test_a_file_that_stays_open_is_named(case, monkeypatch):
    monkeypatch.setattr(atomic, "_PATIENCE_SECONDS", 0.05)
    decomp.solve(case, out="out")
    with (
        Path("out/investments.csv").open("rb"),
        pytest.raises(decomp.InputError, match=r"investments.csv cannot be written.* Close any program"),
    ):
        decomp.solve(case, out="out")
    assert decomp.solve(case, out="out").status is decomp.Status.OPTIMAL


@pytest.mark.parametrize("names", [["a:b"], ["Aux"], ["why?"], ["flows", "Flows"]])
def test_a_table_that_can_have_no_file_is_refused(names):
    class Named(PyomoModel):
        def tables(self, block, operation):
            return {name: {"value": [1]} for name in names}

    with pytest.raises(decomp.InputError, match="Windows"):
        decomp.solve(Named(farmer.build, farmer.scenarios()), out="out")


@pytest.mark.parametrize("name", ["aux.py", "COM1.v2", "nul", "a:b?", "end."])
def test_any_entry_can_have_its_folder(name):
    assert not windows.forbids(folder_name({"case": name}))


@pytest.fixture
def started(monkeypatch):
    """The options of each process of a study, which takes no flags on Linux."""
    calls, start = [], process.Popen

    def recording(command, **options):
        calls.append(options.copy())
        del options["creationflags"]
        return start(command, **options)

    monkeypatch.setattr(process, "Popen", recording)
    monkeypatch.setenv("DECOMP_LAUNCHER", "")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    return calls


def test_a_study_passes_on_what_an_entry_says(started, pipe):
    Path("bad.py").write_text("raise ValueError('Żółć')", "utf-8")
    Path("study.toml").write_text('title = "Łódź"\n[[case]]\npath = "bad.py"', "utf-8")
    pipe()
    assert "Żółć" in decomp.run_study("study.toml", "out", progress=True).results["message"][0]
    assert started[0]["creationflags"] == 0x200 and "start_new_session" not in started[0]


def test_a_study_has_a_report_without_figures_of_memory(monkeypatch):
    def solve_here(case, config, out, *_):
        return decomp.solve(case, decomp.Settings.load(config, ()), out=out).status.exit_code, ""

    monkeypatch.setattr("decomp.app.study.runner.solve_in_subprocess", solve_here)
    Path("study.toml").write_text('grid.gap = [0.1, 0.01]\n[[case]]\nexample = "pyomo"', "utf-8")
    assert decomp.run_study("study.toml", "out").exit_code == 0
    page = Path("out/report.html").read_text("utf-8")
    assert "Time by" in page and "Memory by" not in page


def test_an_entry_is_stopped_by_ctrl_break_and_killed_only_without_a_console(monkeypatch):
    child = Mock()
    process._stop(child, apart=True)
    assert [(name, *given) for name, given, _ in child.method_calls] == [("send_signal", 1)]
    child.send_signal.side_effect = OSError
    process._stop(child, apart=False)
    child.terminate.assert_called_once()
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR2, raising=False)
    with catching_signals(deadline := Deadline()):
        signal.raise_signal(signal.SIGBREAK)
    assert deadline.interrupted


@pytest.mark.parametrize("place", ["Scripts", "Library/bin", "elsewhere"])
def test_mpiexec_is_found(place, tmp_path, monkeypatch):
    monkeypatch.delenv("DECOMP_LAUNCHER", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "elsewhere"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "Scripts/python"))
    with pytest.raises(decomp.InputError, match="mpirun or mpiexec"):
        process._launcher(2)
    (tmp_path / place).mkdir(parents=True)
    (tmp_path / place / "mpiexec").touch(0o755)
    assert process._launcher(2) == [str(tmp_path / place / "mpiexec"), "-n", "2"]


def test_a_stated_launcher_keeps_its_backslashes(monkeypatch):
    monkeypatch.setenv("DECOMP_LAUNCHER", r'"C:\Program Files\mpiexec" -wdir \\server\runs -n {ranks}')
    assert process._launcher(2) == [r"C:\Program Files\mpiexec", "-wdir", r"\\server\runs", "-n", "2"]


def test_a_rank_of_intels_launcher_is_not_taken_for_cut_off(monkeypatch):
    for name, value in {"PMI_RANK": 1, "PMI_SIZE": 2, "PMI_FD": 664, "MPI_LOCALNRANKS": 2}.items():
        monkeypatch.setenv(name, str(value))
    assert launcher.launcher_rank() == 1
    with pytest.raises(decomp.InputError, match="no MPI library could be loaded"):
        launcher.world()


def test_microsofts_mpi_needs_no_idup():
    own = Mock()
    world = SimpleNamespace(rank=0, size=2, Idup=Mock(side_effect=NotImplementedError), Dup=lambda: own)
    messages = Messages(world, Mock())
    messages.open(Mock())
    messages.broadcast(b"")
    own.Ibcast.assert_called_once()
