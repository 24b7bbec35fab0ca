import numpy as np
import pytest

from dnasi.paper import Channel, Code, Scheme, detect, measure
from dnasi.paper.ensembles import GAUSSIAN, IDS, pair_from
from dnasi.paper.schemes import choose_scheme
from tests.paper.matrices import dense

SHORT = 6400


def run_frame(scheme, p_ids, p_e, seed, index):
    return measure(scheme, Channel.split(p_ids, p_e), 1, first_frame=index, seed=seed).frames[0]


@pytest.mark.parametrize(("p_e", "good", "bad"), [(0, 0.160, 0.195), (0.1, 0.130, 0.165), (0.2, 0.095, 0.135)])
def test_the_waterfall_at_the_papers_sizes(p_e, good, bad):
    """The bad side is past the information limit, so success there would mean that the truth leaks."""
    scheme = choose_scheme(t_max=9)
    decoded, lost = (run_frame(scheme, p_ids, p_e, 1, 0) for p_ids in (good, bad))
    assert decoded.bits == 100_000
    assert decoded.bit_errors < 1e-4 * decoded.bits
    assert lost.bit_errors > 1e-2 * lost.bits


@pytest.mark.parametrize(
    ("settings", "good", "bad"),
    [
        ({"t_max": 0}, 0.02, 0.06),
        ({"t_max": 1}, 0.08, 0.13),
        ({"t_max": 2}, 0.11, 0.17),
        ({"t1": [0, 1, 2, 3], "t2": [3, 2, 1, 0]}, 0.11, 0.18),
        ({"t1": [7, 2, 4, 2], "t2": [4, 2, 7, 2], "oligo_length": 60}, 0.08, 0.19),
        ({"name": "naive"}, 0.13, 0.20),
        ({"name": "marker", "marker_every": 8}, 0.13, 0.22),
        ({"name": "marker", "marker_every": 23}, 0.10, 0.20),
    ],
)
def test_each_scheme_has_its_waterfall(settings, good, bad):
    scheme = choose_scheme(code_length=SHORT, **settings)
    assert run_frame(scheme, good, 0, 0, 0).bit_errors == 0
    assert run_frame(scheme, bad, 0, 0, 0).bit_errors > 0.01 * SHORT


def test_the_naive_baseline_needs_its_own_code():
    frame = run_frame(Scheme([0], codes=pair_from(GAUSSIAN, SHORT), detections=10), 0.13, 0, 0, 0)
    assert frame.bit_errors > 0.1 * SHORT


@pytest.mark.parametrize(("p_ids", "p_e", "ber"), [(0, 0, 0), (0, 1, 0.5), (1, 0, 0.45)])
def test_the_extreme_channels(p_ids, p_e, ber):
    """With nothing received, only the all-zero codeword could be guessed better than half right."""
    frame = run_frame(choose_scheme(code_length=SHORT), p_ids, p_e, 0, 0)
    assert frame.bit_errors / frame.bits == pytest.approx(ber, abs=0.04 if ber else 0)


@pytest.mark.parametrize(("name", "detections"), [("si", 1), ("naive", 10), ("marker", 10)])
def test_a_failing_round_takes_the_papers_number_of_detections_and_iterations(name, detections):
    calls, channel = [], Channel.split(0.4)

    def watched(reads, priors):
        calls.append(priors)
        return detect(reads, priors, channel)

    assert measure(choose_scheme(name, code_length=1024), channel, 1, detector=watched).iterations == 100
    assert len(calls) == detections
    assert calls[-1][:, 0].any() == (detections > 1)  # the decoders' extrinsic LLRs have become priors


def test_a_chain_decodes_every_round_and_a_failure_carries_on():
    chain, single = (choose_scheme(t_max=1, chain=rounds, code_length=SHORT) for rounds in (6, None))
    good, bad = (run_frame(chain, p_ids, 0, 0, 0) for p_ids in (0.07, 0.13))
    assert (good.bits, good.bit_errors) == (6 * SHORT, 0)
    first_round = run_frame(single, 0.13, 0, 0, 0)
    assert bad.bit_errors / bad.bits > 1.2 * first_round.bit_errors / first_round.bits


def test_frames_and_seeds_differ():
    scheme = choose_scheme(t_max=1, code_length=SHORT)
    assert len({run_frame(scheme, 0.2, 0, seed, index).bit_errors for seed, index in np.ndindex(2, 2)}) == 4


def test_the_most_drift_is_the_papers():
    assert Channel.split(0.16).most_drift(100) == 19  # 3.68 + 5 * sqrt(9.12 - 0.135) = 18.67


@pytest.mark.parametrize("length", [33, 200, 1000, 1024, 1025, 1039, 1054, 1055])
@pytest.mark.parametrize("ensemble", [GAUSSIAN, IDS])
def test_an_ensemble_gives_two_different_codes_of_rate_one_half(ensemble, length):
    codes, data = pair_from(ensemble, length), np.random.RandomState(0).randint(0, 2, length // 2)
    for code, other in codes, codes[::-1]:
        assert (code.length, code.dimension) == (length, length // 2)
        assert not (dense(code) @ code.encode(data) % 2).any()
        assert (dense(other) @ code.encode(data) % 2).any()


def test_the_light_checks_have_their_shares():
    code = pair_from(IDS, 100_000)[0]._graph
    shares = np.bincount(np.diff(code.starts)[1:] - 2) / (len(code.starts) - 2)
    assert [100 * shares[size] for size, _ in IDS.checks] == pytest.approx([share for _, share in IDS.checks], abs=0.3)


@pytest.mark.parametrize("settings", [{"t1": [0, 1, 2], "t2": [2, 0, 1], "chain": 2}, {"t1": [0], "marker_every": 8}])
def test_frames_side_by_side_fare_as_each_does_alone(settings):
    """The same matrix is given with its structure, and without."""
    lifted, channel = Scheme(codes=1024, **settings), Channel.split(0.1, 0.05)
    plain = Scheme(codes=[Code(dense(each)) for each in lifted.codes], **settings)
    alone, together = (measure(each, channel, 96) for each in (lifted, plain))
    assert 0 < alone.fer < 1
    assert together.fer == pytest.approx(alone.fer, abs=0.22)
    assert together.iterations == pytest.approx(alone.iterations, rel=0.35)
    assert measure(plain, channel, 3, first_frame=15, threads=2).frames == together.frames[15:18]


def test_a_measurement_stops_at_enough_failures_and_counts_its_frames():
    done = []
    found = measure(Scheme(codes=1024), Channel.split(0.3), 50, enough_failures=4, progress=done.append)
    assert (found.failed, sum(done)) == ([0, 1, 2, 3], 4)


def test_a_second_read_of_each_oligo_moves_the_waterfall():
    scheme = Scheme(range(4), codes=SHORT)
    assert [measure(scheme, Channel.split(0.18, reads=reads), 2).fer for reads in (1, 2)] == [1, 0]
