"""The public docstrings, from which the reference is made: each explains all that it has, and its example runs."""

import dataclasses
import doctest
import inspect
import re
from contextlib import chdir

import pytest
from distributed import LocalCluster

import pithaul
from pithaul.studies import cluster

PUBLIC = {name: getattr(pithaul, name) for name in pithaul.__all__}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
CLASSES = [name for name in PUBLIC if name not in FUNCTIONS]
NEVER_RAISE = {"describe", "list_examples"}


def section(thing, title):
    found = re.search(rf"(?m)^{title}:\n((?: .*\n)+)", inspect.getdoc(thing) + "\n")
    return found[1] if found else ""


def explained(thing, title):
    return re.findall(r"(?m)^    (\w+): \S", section(thing, title))


def run_example(thing):
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {"pithaul": pithaul}, thing.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The folder that the package's own example leaves. Studies get a worker in this process, which starts sooner."""
    folder = tmp_path_factory.mktemp("examples")
    with chdir(folder):
        run_example(pithaul)
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://"}
    options |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as local, pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster, "local_cluster", lambda *_: cluster.users_cluster(local.scheduler_address))
        yield folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, planned):
    with chdir(planned):
        run_example(PUBLIC[name])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_arguments_result_and_errors(name):
    function = PUBLIC[name]
    assert explained(function, "Args") == list(inspect.signature(function).parameters)
    assert section(function, "Returns")
    assert ("InputError" in explained(function, "Raises")) == (name not in NEVER_RAISE)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_its_fields_and_methods(name):
    kind = PUBLIC[name]
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else vars(kind())
    assert explained(kind, "Attributes") == list(fields)
    members = {member: value for member, value in vars(kind).items() if member[0] != "_" and member not in fields}
    assert [member for member, value in members.items() if not value.__doc__] == []
