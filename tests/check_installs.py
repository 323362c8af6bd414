"""Installs the package as users do, outside the checkout, and runs the main job in each install.

A wheel gets the oldest dependencies that pyproject.toml allows: first with no extra, then with
`cirq`. A git URL, from the last commit, gets the newest Python that can be found, and the `qiskit`
extra alone.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PIP = [sys.executable, "-m", "pip", "-q"]


def run(*command, cwd, succeeds=True):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def lowest(extra=None):
    """The requirements of the core or of an extra, each pinned at its lower bound."""
    requirements = PROJECT["optional-dependencies"][extra] if extra else PROJECT["dependencies"]
    assert all(">=" in requirement for requirement in requirements), "Each needs a lower bound."
    return [requirement.replace(">=", "==") for requirement in requirements]


def newest_python():
    """The newest final release of CPython on the PATH or under pyenv, and its version."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    named = [
        (int(match[1]), file)
        for folder in folders
        for file in folder.glob("python3.*")
        if (match := re.fullmatch(r"python3\.(\d+)", file.name))
    ]
    is_final = "import sys, venv; sys.exit(sys.version_info.releaselevel != 'final')"
    for minor, file in sorted(named, reverse=True):
        # A shim of pyenv's fails unless its version is selected.
        is_newer = minor > sys.version_info.minor
        if is_newer and not subprocess.run([file, "-c", is_final], capture_output=True).returncode:
            return file, f"3.{minor}"
    return sys.executable, f"3.{sys.version_info.minor}"


def new_environment(home, python):
    run(python, "-m", "venv", "--without-pip", home / "venv", cwd=home)
    return home / "venv" / "bin"


def install(scripts, *requirements):
    options = ("install", "--no-compile", "--prefer-binary")
    run(*PIP, "--python", scripts / "python", *options, *requirements, cwd=scripts.parent)


def fetch(scripts, requirements):
    """Have uv install the dependencies, which is far quicker. pip adds any that it could not."""
    uv = [sys.executable, "-m", "uv", "pip", "install", "--only-binary", ":all:"]
    subprocess.run([*uv, "--python", scripts / "python", *requirements], capture_output=True)


def check_wheel(home):
    run(*PIP, "wheel", "--no-deps", ROOT, cwd=home)
    (wheel,) = home.glob("*.whl")
    scripts = new_environment(home, sys.executable)
    fetch(scripts, lowest())
    install(scripts, wheel, *lowest())

    def command(words):
        return run(scripts / "gkp-mbqc", *words.split(), cwd=home).stdout

    assert "level" in json.loads(command("estimate --wires 10 --layers 10 --squeezing 14dB --json"))
    shutil.copy(next(ROOT.glob("tests/**/sweep-v1.csv")), home / "stored.csv")
    assert "Threshold:" in command("threshold stored.csv --out a.csv --plot a.png")
    assert (home / "a.png").read_bytes().startswith(b"\x89PNG")
    # Cirq has higher bounds of its own on a few of the core's, which are now raised.
    fetch(scripts, lowest("cirq"))
    install(scripts, f"{wheel}[cirq]", *lowest("cirq"))
    run(scripts / "python", "-c", "import qiskit", cwd=home, succeeds=False)
    run(scripts / "python", EXAMPLES / "cirq_ghz.py", cwd=home)
    refusal = run(scripts / "gkp-mbqc", "run", EXAMPLES / "toffoli.qasm", cwd=home, succeeds=False)
    assert "qiskit extra" in refusal.stderr and "Traceback" not in refusal.stderr
    return "A wheel works at the lowest bounds, alone and with the cirq extra."


def check_git_url(home):
    if not (ROOT / ".git").exists():
        return "Skipped the git URL: this is not a git checkout."
    python, version = newest_python()
    scripts = new_environment(home, python)
    fetch(scripts, PROJECT["dependencies"])
    install(scripts, f"git+{ROOT.as_uri()}")
    # The extra is added to the installed package, as the error for a missing one advises.
    fetch(scripts, lowest("qiskit"))
    install(scripts, "gkp-mbqc[qiskit]", *lowest("qiskit"))
    run(scripts / "python", "-c", "import cirq", cwd=home, succeeds=False)
    result = run(scripts / "gkp-mbqc", "run", EXAMPLES / "toffoli.qasm", "--json", cwd=home)
    assert json.loads(result.stdout)["counts"] == {"111": 1024}
    assert "rates of" in run(scripts / "python", EXAMPLES / "demo.py", cwd=home).stdout
    return f"A git URL works on Python {version}, with the qiskit extra alone."


def in_a_fresh_folder(check):
    with tempfile.TemporaryDirectory() as home:
        return check(Path(home))


if __name__ == "__main__":
    with ThreadPoolExecutor() as pool:
        print(*pool.map(in_a_fresh_folder, [check_wheel, check_git_url]), sep="\n")
