"""What every layout must keep to, whatever the planner's tuning."""

import re
from dataclasses import replace

import pytest

from dnasi.errors import SettingsError
from dnasi.format.markers import PARTS
from dnasi.format.v2.segments import room
from dnasi.format.versions import MOST_HEADER_OLIGOS, read_header
from dnasi.planner.layouts import LARGEST_FILE, SMALL_FILE, Request, design
from dnasi.planner.margins import advised_depth, choose
from dnasi.planner.read_value import Conditions
from dnasi.planner.thresholds import depth_needed

pytestmark = pytest.mark.usefixtures("from_a_shell")


def request_for(size, length=150, error=0.05, **others):
    return Request(size, 12, length, Conditions(error), **others)


def check(request, found):
    pool = read_header(found.pool.pack())
    assert pool.segments * room(pool.segment_bytes, request.name_size, pool.segments) >= request.size
    assert pool.insert_length == request.insert_length
    assert PARTS <= found.header_oligos <= MOST_HEADER_OLIGOS


@pytest.mark.parametrize("size", [SMALL_FILE, 19_456, 300_001, 10**8, 10**12])
@pytest.mark.parametrize(
    ("length", "density", "error"),
    [(50, 0.5, 0.3), (60, 0.8, 0.0), (150, 1.0, 0.05), (350, 1.5, 0.01), (511, 0.5, 0.1)],
)
def test_the_file_fits_and_the_density_is_kept(size, length, density, error):
    request = request_for(size, length, error)
    found = design(request, density)
    check(request, found)
    assert density <= request.density_of(found.oligos) < 1.001 * density * (1 + 1 / found.oligos)


@pytest.mark.parametrize(("size", "length"), [(0, 150), (1, 50), (19, 511), (SMALL_FILE - 1, 150)])
def test_a_small_file_needs_no_more_depth_than_a_larger_one(size, length):
    request, larger = request_for(size, length), request_for(SMALL_FILE, length)
    found = design(request, None)
    check(request, found)
    depths = [depth_needed(each.pool, request.conditions, 0.999) for each in (found, design(larger, None))]
    assert depths[0] <= depths[1]


@pytest.mark.parametrize("size", [1, 19, 777, 19_456, 10**7])
@pytest.mark.parametrize(
    ("length", "rules"), [(50, {}), (150, {"scrambler_bits": 4, "overwrite_rate": 2**-5}), (511, {})]
)
@pytest.mark.parametrize("density", [1e-6, 2.0])
def test_a_refusal_names_a_density_that_works(size, length, rules, density):
    request = request_for(size, length, **rules)
    with pytest.raises(SettingsError) as refusal:
        design(request, density)
    named = float(re.search(r"--density (\S+)$", str(refusal.value))[1])
    check(request, design(request, named))
    with pytest.raises(SettingsError):
        design(request, named * (1.05 if density > 1 else 0.95))


@pytest.mark.parametrize(
    ("size", "density", "message"),
    [(0, 1.0, "empty file"), (LARGEST_FILE + 1, None, "split the file"),
     *((10**4, density, "positive") for density in (0.0, -1.0, float("nan"), float("inf")))],
)  # fmt: skip
def test_senseless_requests_are_refused(size, density, message):
    with pytest.raises(SettingsError, match=message):
        design(request_for(size), density)


def test_more_depth_allows_more_density():
    request, densities = request_for(50_000), []
    for depth in 1.0, 3.0, 10.0:
        found = choose(request, None, depth)
        check(request, found)
        assert advised_depth(found, request) <= 1.01 * depth
        densities.append(request.density_of(found.oligos))
    assert densities == sorted(set(densities))
    with pytest.raises(SettingsError, match="no density survives"):
        choose(replace(request, conditions=Conditions(0.05, loss=0.99)), None, 5.0)
