"""The public surface is a promise: what is listed here may be added to, and never changed or taken away."""

import dataclasses
import inspect
import io
import re

import pytest
import typer

import dnasi
from dnasi.cli import app

FUNCTIONS = {
    "encode": "file output * oligo_length density error_rate preset primers max_homopolymer gc avoid format name force "
    "threads temp_dir compress oligos depth exact_depth loss copies coverage_cv breaks",
    "archive": "paths output * primer_sheet extend compress oligo_length density oligos error_rate preset depth "
    "exact_depth loss copies coverage_cv breaks max_homopolymer gc avoid format force threads temp_dir",
    "verify": "reads * pool least_reserve per_sample reorder format primers pcr_primers max_homopolymer gc avoid "
    "report force threads temp_dir",
    "read_catalogue": "reads * primer_sheet force threads temp_dir",
    "decode": "reads output * pool partial report force threads temp_dir stop_early watch timeout",
    "decode_all": "reads folder * partial report force threads temp_dir stop_early watch timeout",
    "inspect": "reads * oligos counts reorder force threads temp_dir",
    "plan": "file * preset error_rate loss coverage_cv copies depth density oligo_length primers max_homopolymer gc "
    "avoid breaks exact_depth oligos compress temp_dir",
    "simulate": "oligos output * output2 preset seed force error_rate mix synthesis_error random_insertions loss depth "
    "exact_depth coverage_cv copies breaks flip foreign adapters read_length paired temp_dir select",
}
RESULTS = {
    "Encoded": "pool size sha256 oligos oligo_length density gc longest_run error_rate depth_needed depth_advised "
    "loss_survived stored_size",
    "Archived": "entries oligos oligo_length density depth_needed depth_advised",
    "Entry": "path forward reverse size sha256 kind order pool",
    "Decoded": "name size sha256 pool path data depth error_rate margin files",
    "Plan": "size density oligos oligo_length bases error_rate depth_needed depth reads margin loss_survived",
    "Simulated": "oligos reads bases paired error_rate",
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_keep_their_arguments(name):
    positional, keywords = map(str.split, FUNCTIONS[name].split("*"))
    parameters = list(inspect.signature(getattr(dnasi, name)).parameters)
    assert parameters[: len(positional)] == positional
    assert set(keywords) <= set(parameters)


@pytest.mark.parametrize("name", RESULTS)
def test_results_keep_their_fields(name):
    assert set(RESULTS[name].split()) <= {field.name for field in dataclasses.fields(getattr(dnasi, name))}


def test_errors_keep_their_exit_codes():
    errors = dnasi.InputError, dnasi.SettingsError, dnasi.UnrecoverableError, dnasi.NoPoolError
    assert [error.exit_code for error in errors if issubclass(error, dnasi.DnasiError)] == [1, 2, 3, 3]


def test_content_may_be_any_bytes_but_not_an_open_file():
    oligos = io.BytesIO()
    dnasi.encode(bytearray(b"data"), oligos)
    assert dnasi.decode(oligos.getbuffer()).data == b"data"
    with pytest.raises(TypeError, match="not an open file"):
        dnasi.decode(oligos)


def test_every_flag_is_in_the_manual(request):
    manual = "".join(path.read_text(encoding="utf-8") for path in (request.config.rootpath / "docs").glob("*.md"))
    for name, command in typer.main.get_command(app).commands.items():
        assert f"dnasi {name}" in manual
        for flags in (parameter.opts for parameter in command.params if parameter.opts[0].startswith("-")):
            assert any(re.search(f"`{flag}[ `]", manual) for flag in flags), f"dnasi {name} {flags[0]}"


def test_the_example_in_the_manual_runs(request):
    page = (request.config.rootpath / "docs" / "api.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["file"].data == b"Hello, DNA!"


@pytest.mark.parametrize("function", [dnasi.encode, dnasi.plan, dnasi.simulate])
def test_a_misspelt_keyword_is_refused(function):
    with pytest.raises(TypeError, match=rf"{function.__name__}.. got an unexpected keyword argument 'eror_rate'"):
        function(b"x", eror_rate=0.1)
