"""Run a command with Quarto on the PATH, installing it from conda-forge if need be."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ENVIRONMENT = Path(__file__).resolve().parent.parent / ".venv-quarto"
QUARTO = "quarto=1.9"
# Each installer, and what it needs to show a command's output as it comes.
INSTALLERS = {"micromamba": [], "conda": ["--no-capture-output"], "mamba": []}
WHERE_TO_GET_IT = """The site is built with Quarto, which is not installed.
Get it from https://quarto.org/docs/get-started/, and try again.
With micromamba or conda on the PATH, this command installs it by itself.
`make lab` opens the same book, and needs no Quarto."""


def install(installer: str) -> None:
    print(f"Installing Quarto in {ENVIRONMENT.name}, with {installer}.", flush=True)
    shutil.rmtree(ENVIRONMENT, ignore_errors=True)  # what a broken download left
    channel = ["--override-channels", "--channel", "conda-forge"]
    create = [installer, "create", "--yes", "--quiet", "--prefix", str(ENVIRONMENT)]
    if subprocess.run([*create, *channel, QUARTO]).returncode:
        sys.exit(f"{installer} could not install Quarto.\n{WHERE_TO_GET_IT}")


def launcher() -> list[str]:
    """What to put before a command, so that it finds Quarto."""
    if shutil.which("quarto"):
        return []
    installer = next(filter(shutil.which, INSTALLERS), None)
    if installer is None:
        sys.exit(WHERE_TO_GET_IT)
    if not (ENVIRONMENT / "bin/quarto").exists():
        install(installer)
    return [installer, "run", *INSTALLERS[installer], "--prefix", str(ENVIRONMENT)]


if __name__ == "__main__":
    command = [*launcher(), *sys.argv[1:]]
    os.execvp(command[0], command)
