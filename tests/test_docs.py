"""The docs' examples run, and the docs name all that the code offers."""

import re
import shlex
import shutil

import pytest

import qbound
from qbound.cli.main import main
from qbound.methods import METHODS
from tests.data import INSTANCES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=page.name)
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_run(cli, tmp_path, block):
    shutil.copytree(INSTANCES, tmp_path / "instances")
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "qbound"
        cli(*arguments)


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_run(tmp_path, monkeypatch, block):
    monkeypatch.chdir(tmp_path)
    assert "assert" in block
    exec(block, {})


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_each_method_is_documented_with_its_options(method):
    lines = (ROOT / "docs/commands.md").read_text().splitlines()
    row = next(
        line for line in lines if line.startswith("|") and f"`{method.name}`" in line.split("|")[1]
    )
    assert all(option.flag in row for option in method.options)
    assert re.search(
        rf"^## .*\b{method.name}\b", (ROOT / "docs/methods.md").read_text(), re.MULTILINE
    )


def test_each_command_and_public_name_is_documented():
    commands, api = ((ROOT / "docs" / page).read_text() for page in ("commands.md", "python.md"))
    assert [name for name in main.commands if not re.search(rf"[` ]{name}\b", commands)] == []
    assert [name for name in qbound.__all__ if f"`{name}" not in api] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
