"""Algorithm 1 as a program calls it, and the examples in the manual."""

import re
import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

from dnasi import SettingsError, paper
from dnasi.cli import app

CODES = [paper.Code.from_degrees(1000, {3: 1}, {size: 1}, seed=size) for size in (5, 8)]
CHANNEL = paper.Channel.split(0.03, 0.03)


def sent(scheme, rounds=3):
    data = [np.random.RandomState(0).randint(0, 2, (rounds, code.dimension)) for code in scheme.codes]
    return data, paper.encode(scheme, *data, seed=5)


@pytest.mark.parametrize("codes", [CODES, 1024, 1111])
def test_a_chain_comes_back_with_its_llrs_and_its_rounds(codes):
    data, oligos = sent(scheme := paper.Scheme([0, 1, 2, 3], [1, 0, 3, 2], codes=codes))
    found = paper.decode(scheme, CHANNEL(oligos), CHANNEL, seed=5)
    for code, own, bits, llrs in zip(scheme.codes, data, found.data, found.llrs, strict=True):
        assert np.array_equal(bits, own)
        assert np.array_equal(llrs < 0, code.encode(own))
        assert 3 < np.median(abs(llrs)) < 200
    assert [(each.detections, each.is_codeword) for each in found.rounds] == [(1, (True, True))] * 3
    assert all(1 < each.iterations < 50 for each in found.rounds)


def test_the_padding_is_part_of_what_the_receiver_knows():
    _, oligos = sent(scheme := paper.Scheme(codes=CODES))
    assert paper.decode(scheme, CHANNEL(oligos), CHANNEL, seed=6).rounds[0] == paper.Round(100, 1, (False, False))


def test_a_detector_of_ones_own_gets_the_true_priors_and_gives_the_same_llrs():
    _, oligos = sent(scheme := paper.Scheme(range(3), codes=CODES))
    calls, reads = [], paper.Channel.split(0.03)(oligos)

    def own(reads, priors):
        calls.append(priors)
        return 7 * paper.detect(reads, priors, CHANNEL)

    expected, found = (paper.decode(scheme, reads, each, seed=5) for each in (CHANNEL, own))
    assert found.llrs == pytest.approx(expected.llrs, rel=0.1, abs=0.05)
    known, bits = np.isinf(calls[0]), np.stack(paper.to_bits(oligos[: len(calls[0])]), axis=2)
    assert known.mean() == pytest.approx(1 / 3, abs=0.02)
    assert np.array_equal(calls[0][known] < 0, bits[known])
    assert not calls[0][~known].any()


def test_the_decoders_cooperate():
    """Each base is read as it is or as its opposite, which says nothing of either bit and all of their sum."""
    codewords = [code.encode(np.random.RandomState(1).randint(0, 2, (18, code.dimension))) for code in CODES]
    gamma = np.eye(4)[bases := paper.to_bases(*codewords)]
    is_hit = np.random.RandomState(2).random_sample(bases.shape) < 0.42
    gamma[is_hit] += np.eye(4)[bases[is_hit] ^ 3]
    assert np.array_equal(paper.decode_pair(CODES, gamma) < 0, np.stack(codewords, axis=1))
    alone = CODES[1].decode(np.where(is_hit, 0, 20 - 40.0 * codewords[1]))
    assert ((alone < 0) != codewords[1]).any(axis=1).all()


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda scheme: paper.encode(scheme, np.zeros((1, 3)), np.zeros((1, 3))), "shape"),
        (lambda scheme: paper.decode(scheme, [[]] * 7, CHANNEL), "empty list"),
        (lambda scheme: paper.measure(scheme, lambda oligos, random: []), "needs a detector"),
        (lambda scheme: paper.measure(scheme, lambda oligos, random: [], detector=CHANNEL), "0 lists of reads"),
        (lambda scheme: paper.measure(scheme, CHANNEL, detector=lambda reads, priors: priors), "shape"),
        (lambda scheme: paper.measure(scheme, CHANNEL, 0), "`frames` must"),
        (lambda scheme: paper.Scheme(codes=[CODES[0], paper.Scheme().codes[0]]), "one length"),
        (lambda scheme: paper.Scheme(codes=paper.Code(np.eye(3))), "no data bit"),
        (lambda scheme: paper.Scheme(marker_every=8), "without shifts"),
    ],
)
def test_what_does_not_fit_is_refused(call, reason):
    with pytest.raises(SettingsError, match=reason):
        call(paper.Scheme(range(2), codes=CODES))


def test_the_manuals_examples_run_and_it_names_all_that_is_public(request, capsys):
    """A line that starts with `# >` is what an example prints."""
    page, scope = (request.config.rootpath / "docs" / "research.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, scope)
        assert capsys.readouterr().out.splitlines() == re.findall(r"^# > (.*)", example, re.MULTILINE)
    assert [name for name in paper.__all__ if f"`{name}" not in page] == []


@pytest.mark.usefixtures("from_a_shell")
def test_the_manuals_commands_are_a_codec_of_one_sequence_a_line(request, tmp_path, monkeypatch):
    page = (request.config.rootpath / "docs" / "research.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "input.bin").write_bytes(data := np.random.RandomState(0).bytes(2000))
    for command in re.findall(r"^dnasi ((?:en|de)code .*)", page, re.MULTILINE):
        assert CliRunner().invoke(app, shlex.split(command)).exit_code == 0
    assert re.fullmatch(r"([ACGT]{150}\n)+", (tmp_path / "sequences.txt").read_text())
    assert (tmp_path / "output.bin").read_bytes() == data
