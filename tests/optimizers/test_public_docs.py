"""What a notebook user reads: every public function is described, and its example runs."""

import doctest
import inspect
import re

import pytest

from mirab.optimizers import canal, crop, pipes, search

PUBLIC = [
    getattr(package, name) for package in (search, crop, canal, pipes) for name in package.__all__
]


@pytest.mark.parametrize("function", [*filter(inspect.isfunction, PUBLIC)])
def test_a_public_function_describes_its_arguments_and_has_an_example_that_runs(function):
    text = inspect.getdoc(function)
    arguments = text.partition("\nArgs:\n")[2].partition("\n\n")[0]
    described = re.findall(r"^    (\w+): \S", arguments, re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)
    assert re.search(r"^Returns:\n    \S", text, re.MULTILINE)

    # The namespace is empty, so an example must import all that it needs.
    test = doctest.DocTestParser().get_doctest(text, {}, function.__name__, None, 0)
    assert any(f"{function.__name__}(" in example.source for example in test.examples)
    assert any(example.want for example in test.examples)
    assert not doctest.DocTestRunner().run(test).failed


@pytest.mark.parametrize("record", [*filter(inspect.isclass, PUBLIC)])
def test_a_public_class_has_a_docstring_of_its_own(record):
    # Dataclasses and named tuples without a docstring are given their signature as one.
    assert not record.__doc__.startswith(f"{record.__name__}(")
