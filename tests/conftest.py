import inspect
import json
import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from jsonschema import Draft202012Validator

import dnasi
from dnasi.api import jobs
from dnasi.invocation import invocation
from dnasi.report.document import record

# Seeded and quick. There is no deadline, because a first example may compile a kernel.
settings.register_profile(
    "dnasi", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("dnasi")


def pytest_collection_modifyitems(items):
    """Windows has no named pipes and no permission bits."""
    for item in items if os.name == "nt" else ():
        if re.search("mkfifo|chmod|st_mode", inspect.getsource(item.function)):
            item.add_marker(pytest.mark.skip(reason="needs POSIX"))


def _closed(schema):
    """A user's schema allows keys that are added later. The tests allow none that it does not list."""
    if isinstance(schema, dict):
        inner = {key: _closed(each) for key, each in schema.items()}
        return inner | ({"additionalProperties": False} if "required" in schema else {})
    return [_closed(each) for each in schema] if isinstance(schema, list) else schema


@pytest.fixture(scope="session")
def check_report():
    schema = json.loads((Path(dnasi.__file__).parent / "report" / "report.schema.json").read_text(encoding="utf-8"))
    whole = Draft202012Validator(schema)
    strict = Draft202012Validator({"$ref": "#/$defs/run", "$defs": _closed(schema["$defs"])})

    def check(report):
        whole.validate(report := json.loads(json.dumps(report, allow_nan=False)))
        for run in report.get("samples") or [{key: report[key] for key in report.keys() - schema["properties"].keys()}]:
            strict.validate(run)

    return check


@pytest.fixture(autouse=True)
def _every_report_fits_the_schema(monkeypatch, check_report):
    def checked(*arguments):
        check_report(report := record(*arguments))
        return report

    monkeypatch.setattr(jobs, "record", checked)


@pytest.fixture
def from_a_shell(monkeypatch):
    """Messages then name flags, as they are written in the source."""
    monkeypatch.setattr(invocation, "command", ["dnasi"])
