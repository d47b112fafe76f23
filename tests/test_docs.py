"""Tests that the examples in the manual and the docstrings run, and that nothing is left out."""

import argparse
import dataclasses
import doctest
import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import cpu_reference
import gpu_tc
from gpu_tc._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, tmp_path):
    if "from distributed import" in code:
        pytest.importorskip("distributed")
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    run = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("code", blocks("sh"))
def test_command_line_examples(code, cli):
    for command in re.split(r"\n|&&", code.strip()):
        program, *arguments = shlex.split(command, comments=True)
        if program != "pip":
            assert program == "gpu-tc" and cli(*arguments).returncode == 0, command


def test_the_examples_in_the_docstrings_of_instance():
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(
        gpu_tc.Instance, globs={"Instance": gpu_tc.Instance}
    ):
        runner.run(example)
    assert runner.tries >= 6 and not runner.failures


def public_callables():
    """Returns a test parameter for each public function and class."""
    modules = (gpu_tc, gpu_tc.plot, gpu_tc.coulomb_glass, cpu_reference)
    members = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }
    del members["cpu_reference.Edge"]  # This is only an alias of a built-in type.
    return [pytest.param(member, id=name) for name, member in members.items()]


def undocumented_arguments(function, docstring):
    """Returns the arguments that the docstring neither lists nor names in backticks."""
    names = [name for name in inspect.signature(function).parameters if name != "self"]
    return [name for name in names if not re.search(rf"^ +\**{name}:|`{name}`", docstring, re.M)]


@pytest.mark.parametrize("member", public_callables())
def test_a_public_docstring_explains_every_argument(member):
    docstring = inspect.getdoc(member)
    if not inspect.isclass(member):
        assert not undocumented_arguments(member, docstring)
        return
    # A protocol is never instantiated, and the plain errors take only a message.
    if member is not gpu_tc.Problem and inspect.isfunction(member.__init__):
        assert not undocumented_arguments(member, docstring + (member.__init__.__doc__ or ""))
    for name in vars(member):
        if not name.startswith("_") and inspect.isroutine(method := getattr(member, name)):
            assert method.__doc__, name
            assert not undocumented_arguments(method, inspect.getdoc(method)), name


@pytest.mark.parametrize("member", public_callables())
def test_a_public_docstring_has_an_example_that_runs(member, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ">>>" in member.__doc__
    if member in (gpu_tc.read, gpu_tc.read_many):
        return  # Their examples read files that only the user has.
    runner = doctest.DocTestRunner()
    names = {"gpu_tc": gpu_tc, "Instance": gpu_tc.Instance}
    for example in doctest.DocTestFinder().find(member, globs=names):
        runner.run(example)
    assert runner.tries and not runner.failures


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8").lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_public_name_and_option_is_documented():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [*gpu_tc.__all__, *gpu_tc.plot.__all__, *gpu_tc.coulomb_glass.__all__]
    for function in (gpu_tc.solve, gpu_tc.solve_many, gpu_tc.minimize, gpu_tc.read):
        names += inspect.signature(function).parameters
    for record in (gpu_tc.Result, gpu_tc.Minimum, gpu_tc.Progress):
        names += [field.name for field in dataclasses.fields(record)]
    names += [name for name in dir(gpu_tc.Instance) if not name.startswith("_")]
    assert not [name for name in names if not re.search(rf"\b{name}\b", text)]


def test_every_flag_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    options = {"--" + name.replace("_", "-") for name in inspect.signature(gpu_tc.solve).parameters}
    for command in main._COMMANDS.values():
        command.add_arguments(parser := argparse.ArgumentParser(add_help=False))
        flags = set(re.findall(r"--[a-z-]+", parser.format_help()))
        assert not [flag for flag in flags - options if flag not in text]
