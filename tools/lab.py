"""Open the book in JupyterLab, and compile the models while the reader starts.

Any arguments go to `jupyter lab`.
"""

import signal
import subprocess
import sys
from pathlib import Path

TOOLS = Path(__file__).resolve().parent
ROOT = TOOLS.parent


def main(*options: str) -> int:
    tour = next(ROOT.glob("nbs/*_guide/*_tour.ipynb")).relative_to(ROOT)
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={ROOT}",
        f"--LabApp.default_url=/lab/tree/{tour.as_posix()}",
        *options,
    ]
    # In a session of its own, the compiler is spared a Ctrl-C that the reader cancels.
    warming = subprocess.Popen(
        [sys.executable, TOOLS / "warm_cache.py"], start_new_session=True
    )
    try:
        lab = subprocess.Popen(command)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter asks before it stops
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())
        return lab.wait()
    finally:
        warming.terminate()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
