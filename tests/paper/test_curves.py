import math

import pytest

from dnasi.paper import Channel, Scheme, information_rates, measure
from dnasi.paper.curves import Curve, Point, measure_curve, sweep
from dnasi.paper.experiment import PAPER_SCHEMES
from dnasi.paper.frames import Frame
from dnasi.paper.information_rates import Estimate
from dnasi.paper.plot import figure_of
from dnasi.paper.schemes import choose_scheme


def point(p_ids, failures):
    """Of four frames."""
    return Point(tuple(Frame(i, 1000, 100 * (i < failures), 9) for i in range(4)), p_ids, Estimate(1, 0))


def test_the_rates_are_the_papers():
    assert choose_scheme().transmission_rate == 1
    assert choose_scheme(t_max=9, chain=41).transmission_rate == 41 / 50
    assert choose_scheme("marker", marker_every=8).transmission_rate == 2 * 0.40
    assert choose_scheme("marker", marker_every=23).transmission_rate == pytest.approx(2 * 0.46, abs=1e-4)
    assert choose_scheme().block_size == 1000


def test_the_papers_schemes_have_labels_of_their_own():
    assert len({scheme.label for scheme in PAPER_SCHEMES}) == len(PAPER_SCHEMES)


@pytest.mark.parametrize(
    ("start", "visited"), [(12, [10, 11, 12, 13, 14, 17, 22]), (9, [9, 10, 11, 12, 13, 14, 17, 22])]
)
def test_a_sweep_runs_from_no_errors_to_the_plateau(start, visited):
    points = sweep(range(30), start, lambda p: point(p, p - 10))
    assert [each.p_ids for each in points] == visited


@pytest.mark.parametrize(("above", "waterfall"), [(0.103, pytest.approx(0.101)), (0.13, None)])
def test_the_waterfall_is_interpolated_between_close_points_only(above, waterfall):
    assert Curve(choose_scheme(), 0, None, (point(above, 4), point(0.09, 0), point(0.1, 1))).waterfall == waterfall


@pytest.mark.parametrize("failures", [0, 4])
def test_a_sweep_stays_on_its_grid_when_there_is_no_waterfall(failures):
    points = sweep(range(3), 1, lambda p: point(p, failures))
    assert [each.p_ids for each in points] == ([0, 1] if failures else [1, 2])
    assert Curve(choose_scheme(), 0, None, tuple(points)).waterfall is None


def test_a_sweep_finds_the_waterfall_and_cuts_hopeless_points_short_on_any_number_of_threads():
    scheme = choose_scheme(t_max=1, code_length=2048)
    curve, threaded = (measure_curve(scheme, frames=6, threads=threads) for threads in (1, 2))
    assert curve == threaded
    assert 0.07 < curve.waterfall < curve.limit
    assert (len(curve.points[0].frames), len(curve.points[-1].frames)) == (6, 3)


def test_the_figure_has_a_panel_for_each_erasure_rate_with_its_limit():
    curves = [Curve(choose_scheme(), p_e, 0.18 - p_e, (point(0.02, 0), point(0.03, 2))) for p_e in (0, 0.1)]
    for panel, curve in zip(figure_of(curves).axes, curves, strict=True):
        lines = [line.get_xydata().tolist() for line in panel.lines]
        assert [[0.02, panel.get_ylim()[0]], [0.03, 0.05]] in lines
        assert [[curve.limit, 0], [curve.limit, 1]] in lines


def test_a_curve_takes_any_channel_and_detector_and_erases_after_them(monkeypatch):
    monkeypatch.setattr(information_rates, "SAMPLE_BASES", 30_000)
    scheme, twice = Scheme(range(2), codes=2048), lambda p: Channel.split(p, reads=2)
    own = measure_curve(scheme, [0.02, 0.3], 0.2, 3, channel_at=lambda p: twice(p).__call__, detector_at=twice)
    assert [each.fer for each in own.points] == [0, 1]
    assert own.points[0].information.value == pytest.approx(0.8 * 1.85, abs=0.15)
    assert own.limit > 0.08  # with one read it is 0.065


def test_a_curves_point_is_what_measure_gives():
    scheme = Scheme([0], codes=1024)
    curve = measure_curve(scheme, [0.2], 0.5, 2, channel_at=lambda p: Channel(substitution=p, erasure=0.5))
    assert curve.points[0].frames == measure(scheme, Channel(substitution=0.2, erasure=0.75), 2).frames


def test_a_point_without_frames_has_no_error_rates():
    empty = Point((), 0.1, Estimate(1, 0))
    assert all(map(math.isnan, (empty.ber, empty.fer, empty.iterations)))
    assert empty.ber_interval == empty.fer_interval == (0, 1)
