import doctest
from importlib import import_module

import pytest

from host_tests.files.command import EXAMPLES


@pytest.mark.parametrize("name", ["fit.path", "fit.fading", "fit.margin", "blob.replay"])
def test_the_examples_in_the_docstrings_are_true(name, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    failed, attempted = doctest.testmod(import_module(f"offline_tool.{name}"))
    assert attempted > failed == 0
