"""Every threshold of `autofocus` and `calibrate` has its reason beside it, and a test that it names exists."""

import re

import pytest
from support.paths import ROOT


@pytest.mark.parametrize("package", ["autofocus", "calibrate"])
def test_each_threshold_has_a_comment_and_the_tests_that_it_names_exist(package):
    source = "\n".join(file.read_text() for file in (ROOT / "bisarcli" / "correct" / package).rglob("*.py"))
    tests = "\n".join(file.read_text() for file in (ROOT / "tests" / "correct").glob(f"test_{package}*.py"))
    assert re.findall(r"\n\n(_?[A-Z_]+) = \(?[-\d]", source) == []
    named = set(re.findall(r"\btest_\w+", source))
    assert named
    assert named <= set(re.findall(r"^def (test_\w+)", tests, re.MULTILINE))
