import re
import shlex
from pathlib import Path

import pytest

from epifda.application.command import _parser

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", README, re.S):
        exec(block, names)
    assert names["forecast"].peak().complete


@pytest.mark.parametrize(
    "line",
    re.findall(
        r"^epifda ([a-z].*?)(?:\s+#.*)?$",
        "".join(re.findall(r"```bash\n(.*?)```", README, re.S)),
        re.M,
    ),
)
def test_the_commands_are_real(line):
    assert _parser().parse_args(shlex.split(line)).run


def test_the_links_lead_somewhere():
    links = re.findall(r"\]\((?!http)([^)#]+)", README)
    assert links and [link for link in links if not (ROOT / link).exists()] == []
