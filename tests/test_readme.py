import re
import shlex
from pathlib import Path

import pytest

from epifda._cli.parser import parse

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")


def code_blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


def command_lines():
    """What follows `epifda` in the shell examples, without any comment."""
    shell = "".join(code_blocks("bash"))
    return re.findall(r"^epifda ([a-z].*?)(?:\s+#.*)?$", shell, re.MULTILINE)


def test_the_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in code_blocks("python"):
        exec(block, names)
    assert names["forecast"].peak().complete


@pytest.mark.parametrize("line", command_lines())
def test_the_commands_are_real(line):
    words = shlex.split(line)
    assert getattr(parse(words), "command", "demo") == words[0]


def test_the_links_lead_somewhere():
    links = re.findall(r"\]\((?!http)([^)#]+)", README)
    broken = [link for link in links if not (ROOT / link).exists()]
    assert links
    assert broken == []
