"""Run Threemeter, or its tests, from this checkout. It needs only Python 3.11 or newer.

    python run.py demo      any threemeter command
    python run.py test      the tests; what follows goes to pytest

The first call installs the project and its dependencies into .venv.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: list[str]) -> None:
    """Only what is missing, or everything if pyproject.toml has changed."""
    version = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    installed = stamp.read_text(encoding="utf-8").split() if stamp.exists() else []
    if {version, *extras} <= set(installed):
        return
    print(f"Installing into {ENVIRONMENT} ...", file=sys.stderr)
    if not installed:
        venv.create(ENVIRONMENT, with_pip=True)
    extras = sorted({*extras, *installed[1:]})
    project = f".[{','.join(extras)}]" if extras else "."
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", project], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip says why above.")
    stamp.write_text("\n".join([version, *extras]), encoding="utf-8")


def main(arguments: list[str]) -> int:
    extras = []
    if arguments[:1] == ["--extras"] and len(arguments) > 1:
        extras, arguments = arguments[1].split(","), arguments[2:]
    testing = arguments[:1] == ["test"]
    install([*extras, "test"] if testing else extras)
    command = (
        ["pytest", "-q", "-n", "auto", "--dist", "worksteal", *arguments[1:]]
        if testing
        else ["threemeter", *arguments]
    )
    child = subprocess.Popen([PYTHON, "-m", *command], cwd=ROOT if testing else None)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # the child has it too, and must be left to stop the motors
            continue


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Threemeter needs Python 3.11 or newer.")
    sys.exit(main(sys.argv[1:]))
