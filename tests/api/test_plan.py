import io

import pytest

import dnasi
from tests.making import encoded, random_bytes, simulated

DATA = random_bytes(19_456)


@pytest.mark.parametrize(
    ("design", "lab"),
    [
        ({}, {"error_rate": 0.02}),
        ({"oligo_length": 350}, {"error_rate": 0.05}),
        ({"density": 1.4}, {"error_rate": 0.05}),
        ({}, {"error_rate": 0.05, "coverage_cv": 0.8}),
        ({"density": 1.3}, {"preset": "aged"}),
        ({"density": 0.7}, {"preset": "photolithographic", "copies": 3}),
    ],
    ids=str,
)
def test_the_depth_needed_is_within_a_tenth_of_what_simulation_finds(design, lab):
    needed = dnasi.plan(DATA, **design, **lab).depth_needed
    pool = encoded(DATA, **design, **lab)
    assert dnasi.decode(simulated(pool, depth=1.1 * needed, **lab)).data == DATA
    with pytest.raises(dnasi.UnrecoverableError):
        dnasi.decode(simulated(pool, depth=0.9 * needed, **lab))


@pytest.mark.parametrize("preset", ["illumina", "nanopore", "electrochemical", "aged"])
def test_encode_follows_the_plan_for_a_preset_and_the_pool_survives_that_lab(preset):
    plan, output = dnasi.plan(DATA, preset=preset), io.BytesIO()
    assert dnasi.encode(DATA, output, preset=preset).oligos == plan.oligos
    assert plan.density > 1.2
    assert dnasi.decode(simulated(output.getvalue(), preset=preset)).data == DATA


def test_a_preset_counts_the_bases_that_its_reads_cannot_reach():
    settings = {"preset": "illumina", "primers": "ATAATTGGCTCCTGCTTGCA,AATGTAGGCGGAAAGTGCAA"}
    assert dnasi.plan(DATA, oligo_length=350, **settings).density < 0.9 * dnasi.plan(DATA, **settings).density
    assert dnasi.decode(simulated(encoded(DATA, oligo_length=350, **settings), preset="illumina")).data == DATA


@pytest.mark.parametrize("size", [200, 2000])
def test_the_advised_depth_finds_the_header_of_a_small_sparse_pool(size):
    output = io.BytesIO()
    depth = dnasi.encode(DATA[:size], output, density=0.1).depth_advised
    for seed in range(8):
        assert dnasi.decode(simulated(output.getvalue(), depth=depth, seed=seed)).data == DATA[:size]


def test_a_harder_lab_gets_a_lower_density():
    densities = [dnasi.plan(10**6, **lab).density for lab in ({"depth": 5}, {"depth": 2}, {"depth": 2, "loss": 0.3})]
    assert densities == sorted(set(densities), reverse=True)


def test_a_terabyte_fits_the_format():
    plan = dnasi.plan(10**12)
    assert plan.density == pytest.approx(1.0, abs=0.001)
    assert plan.reads > plan.depth_needed * plan.oligos


def test_a_hopeless_lab_is_said_to_be_so():
    with pytest.raises(dnasi.SettingsError, match="no depth is enough"):
        dnasi.plan(10**5, density=1.5, loss=0.4)


def test_a_pool_that_the_header_cannot_count_is_refused():
    with pytest.raises(dnasi.SettingsError, match=r"the lowest that can be made is --density 0\.39"):
        dnasi.plan(2 * 10**12, density=0.3)


@pytest.mark.parametrize(
    "lab",
    [
        {"depth": 4, "loss": 0.2},
        {"depth": 1, "exact_depth": True},
        {"loss": 0.6, "depth": 10, "coverage_cv": 0.5},
        {"copies": 3, "breaks": 0.02, "error_rate": 0.01, "depth": 20},
    ],
    ids=str,
)
def test_the_three_commands_mean_the_same_lab(lab):
    output = io.BytesIO()
    assert dnasi.encode(DATA, output, **lab).oligos == dnasi.plan(DATA, **lab).oligos
    assert dnasi.decode(simulated(output.getvalue(), **lab)).data == DATA


def test_the_default_density_gives_way_only_where_it_could_not_survive():
    assert dnasi.plan(10**5, loss=0.2).density == pytest.approx(1, abs=0.001)
    assert 0.5 < dnasi.plan(10**5, loss=0.6).density < 0.74


def test_no_cycles_are_spent_on_primers_that_the_sequencer_binds_to():
    settings = {"preset": "illumina", "primers": "nextera", "oligo_length": 350}
    assert dnasi.plan(DATA, loss=0, **settings).density > 1.7
    assert dnasi.decode(simulated(encoded(DATA, **settings), preset="illumina")).data == DATA


@pytest.mark.parametrize("oligos", [600, 2000, 6000])
def test_a_price_tier_is_filled(oligos):
    pool = dnasi.encode(DATA, output := io.BytesIO(), oligos=oligos)
    assert output.getvalue().count(b">") == pool.oligos == dnasi.plan(DATA, oligos=oligos).oligos == oligos
    assert dnasi.decode(output.getvalue()).data == DATA


@pytest.mark.parametrize("size", [5000, 19_456])
@pytest.mark.parametrize("rules", [{}, {"max_homopolymer": 3, "gc": "45-55"}, {"max_homopolymer": 2}], ids=str)
def test_the_densest_pool_decodes_from_its_own_oligos(size, rules):
    with pytest.raises(dnasi.SettingsError, match="the highest that can is") as refusal:
        encoded(DATA[:size], density=2, **rules)
    highest = float(str(refusal.value).split()[-1])
    assert highest >= (1.6 if rules else 1.8)
    assert dnasi.decode(encoded(DATA[:size], density=highest, **rules)).data == DATA[:size]


def test_too_small_a_tier_names_the_smallest():
    with pytest.raises(dnasi.SettingsError, match="the fewest that will do is --oligos") as refusal:
        dnasi.plan(DATA, oligos=100)
    fewest = int(str(refusal.value).split()[-1])
    assert dnasi.decode(encoded(DATA, oligos=fewest)).data == DATA
    with pytest.raises(dnasi.SettingsError, match="fewest"):
        encoded(DATA, oligos=fewest - 1)
    with pytest.raises(dnasi.SettingsError, match="drop one"):
        dnasi.plan(DATA, oligos=2000, density=1)
