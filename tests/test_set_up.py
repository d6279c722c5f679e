import re
import shutil
import subprocess

from helpers import CASE, ROOT, launch, write

from viscofem.compiler import cache_folder


def run_with_only(tools, folder, **variables):
    """./run in a copy of the project, with nothing on PATH but these tools."""
    for name in ("run", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, folder)
    (folder / "bin").mkdir()
    for tool in ("bash", "flock", "uname", *tools):
        (folder / "bin" / tool).symlink_to(shutil.which(tool))
    environment = {"PATH": str(folder / "bin"), "HOME": str(folder), **variables}
    return subprocess.run([folder / "run", "true"], env=environment, capture_output=True, text=True)


def test_a_missing_python_is_named(tmp_path):
    done = run_with_only([], tmp_path)
    assert done.returncode == 1
    assert re.search(r"Python 3.12 or newer was not found.*apt-get install", done.stderr, re.DOTALL)


def test_a_missing_compiler_is_named(tmp_path):
    done = run_with_only([], tmp_path, VISCOFEM_PYTHON=shutil.which("python"))
    assert done.returncode == 1
    assert re.search(r"C compiler.*apt-get install build-essential", done.stderr, re.DOTALL)


def test_the_lock_file_pins_everything_and_names_no_address():
    text = (ROOT / "requirements.lock").read_text()
    assert "://" not in text
    assert all("==" in line for line in text.splitlines() if line[:1].isalpha())


def test_a_run_killed_while_compiling_does_not_block_the_next(tmp_path, monkeypatch):
    case = write(tmp_path, CASE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert launch("-m", "viscofem", "run", case).returncode == 0
    next((tmp_path / "cache/viscofem" / cache_folder().name).glob("*.c.cached")).unlink()
    assert launch("-m", "viscofem", "run", case, ranks=2).returncode == 0
