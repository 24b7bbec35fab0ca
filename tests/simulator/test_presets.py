import math
import subprocess
import sys

import pytest

from dnasi.errors import SettingsError
from dnasi.simulator.lab import Lab
from dnasi.simulator.presets import PRESETS, choose_lab

pytestmark = pytest.mark.usefixtures("from_a_shell")


def test_unset_flags_leave_the_lab_alone():
    assert choose_lab(None, depth=None) == Lab()
    assert choose_lab("nanopore", error_rate=None) == PRESETS["nanopore"]


@pytest.mark.parametrize("name", PRESETS)
def test_error_rate_scales_synthesis_and_sequencing_alike(name):
    preset, lab = PRESETS[name], choose_lab(name, error_rate=0.02)
    assert lab.error_rate + lab.synthesis_error == pytest.approx(0.02)
    assert lab.error_rate / lab.synthesis_error == pytest.approx(preset.error_rate / preset.synthesis_error)


def test_error_rate_includes_a_given_synthesis_error():
    lab = choose_lab(error_rate=0.05, synthesis_error=0.02)
    assert (lab.error_rate, lab.synthesis_error) == pytest.approx((0.03, 0.02))


def test_flags_can_lift_a_presets_limits():
    lab = choose_lab("illumina", copies=math.inf, read_length=0, paired=False, mix=(0, 1, 0))
    assert (lab.copies, lab.read_length, lab.paired, lab.synthesis_mix) == (None, None, False, (0, 1, 0))


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ({"preset": "sanger"}, "--preset"),
        ({"error_rate": 5}, "--error-rate"),
        ({"error_rate": math.nan}, "--error-rate"),
        ({"error_rate": 0.01, "synthesis_error": 0.02}, "--synthesis-error"),
        ({"loss": -0.1}, "--loss"),
        ({"depth": math.inf}, "--depth"),
        ({"depth": 2.5, "exact_depth": True}, "--exact-depth"),
        ({"coverage_cv": 1, "exact_depth": True}, "--coverage-cv"),
        ({"mix": (0, 0, 0)}, "--mix"),
        ({"mix": (1, math.nan, 1)}, "--mix"),
        ({"foreign": 1}, "--foreign"),
        ({"adapters": "yes"}, "--adapters"),
        ({"read_length": -1}, "--read-length"),
    ],
)
def test_a_refusal_names_the_flag(flags, named):
    with pytest.raises(SettingsError, match=named):
        choose_lab(**flags)


def test_the_command_loads_without_numpy():
    code = "import sys, dnasi.cli.simulate; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
