"""Lets pytest-xdist run tests side by side."""

import shlex

import pytest

from espalier_lab.isolation import isolated_python


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(specs):
    """A worker that started itself again would lose its connection, so it is given its namespaces from the start."""
    for spec in specs:
        spec.python = shlex.join(isolated_python())
