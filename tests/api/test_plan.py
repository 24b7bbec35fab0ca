import io

import pytest

import dnasi
from tests.making import encoded, fasta, random_bytes, sequences, simulated, write_tree

pytestmark = pytest.mark.usefixtures("from_a_shell")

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


@pytest.mark.parametrize("preset", ["illumina", "nanopore"])
def test_a_density_that_dnasi_chooses_keeps_a_reserve(preset):
    plan, bare = dnasi.plan(DATA, preset=preset), dnasi.plan(DATA, preset=preset, loss=0)
    assert (0.15 <= plan.reserve < 0.17, plan.reserve_oligos) == (True, plan.oligos - bare.oligos)
    assert dnasi.decode(simulated(encoded(DATA, preset=preset), preset=preset, loss=0.15, depth=30)).data == DATA


def test_the_reserve_is_reckoned_at_no_less_than_the_advised_depth():
    plan = dnasi.plan(8000, years=1000, storage="tube", threads=1)
    assert (plan.depth > 30, plan.reserve >= 0.15, plan.reserve) == (True, True, pytest.approx(plan.loss_survived))


def test_a_stated_density_is_obeyed_with_a_warning_if_the_reserve_is_thin(caplog):
    assert dnasi.plan(DATA, density=1.3).reserve > 0.1
    assert not caplog.text
    assert dnasi.plan(DATA, density=1.75, error_rate=0.01).density == pytest.approx(1.75, abs=0.005)
    assert "reserve is thin" in caplog.text


@pytest.mark.parametrize("flags", [{}, {"preset": "nanopore"}, {"density": 1.2, "exact_depth": True}], ids=str)
def test_plan_and_encode_give_the_same_figures(flags):
    plan, pool = dnasi.plan(DATA, **flags), dnasi.encode(DATA, io.BytesIO(), **flags)
    for name in "oligos", "density", "depth_needed", "depth_advised", "reserve", "reserve_oligos":
        assert getattr(plan, name) == getattr(pool, name)
    assert plan.depth == pool.depth_advised
    assert "exact_depth" not in flags or plan.depth % 1 == 0


@pytest.mark.parametrize("size", [0, 1, 40, 200, 900])
@pytest.mark.parametrize("depth", [3, 10])
def test_the_layout_for_a_depth_is_itself_safe_at_that_depth(size, depth):
    assert dnasi.plan(size, preset="nanopore", depth=depth, loss=0.1).depth_advised <= 1.01 * depth


def test_the_promise_is_for_a_whole_archive(tmp_path):
    files = {f"f{number}": random_bytes(200, number) for number in range(120)}
    paths = sorted(write_tree(tmp_path / "in", files).iterdir())
    dnasi.archive(paths, order := io.BytesIO(), primer_sheet=io.BytesIO(), preset="nanopore")
    (tmp_path / "out").mkdir()
    assert len(dnasi.decode_all(simulated(order.getvalue(), preset="nanopore"), tmp_path / "out")) == len(files)


def test_the_depth_for_the_header_follows_the_errors_and_the_unevenness():
    flags = {"oligos": 231, "oligo_length": 312}
    depths = [dnasi.plan(1166, error_rate=rate, coverage_cv=cv, **flags).depth for rate, cv in ((0.01, 0), (0.15, 2.5))]
    assert depths[1] > 4 * depths[0]
    assert dnasi.plan(1166, error_rate=0.15, coverage_cv=2.5, trials=3, **flags).successes == 3


def test_years_of_storage_become_breaks(caplog):
    caplog.set_level("INFO")
    assert dnasi.plan(5000, preset="aged", years=200, storage="tube") == dnasi.plan(5000, preset="aged", breaks=0.02)
    assert "extrapolation" in caplog.text
    assert dnasi.plan(5000, years=10, storage="capsule").depth == pytest.approx(dnasi.plan(5000).depth, rel=0.02)
    for flags in {"years": 10}, {"years": 1, "storage": "fridge"}, {"years": 1, "storage": "tube", "breaks": 0.1}:
        with pytest.raises(dnasi.SettingsError, match="storage"):
            dnasi.plan(5000, **flags)


def test_trials_measure_what_the_model_estimates():
    enough, few = (dnasi.plan(3000, density=1, depth=depth, trials=4) for depth in (4, 0.6))
    assert (enough.successes, few.successes) == (4, 0)
    assert (enough.interval, few.interval) == (pytest.approx((0.398, 1), abs=1e-3), pytest.approx((0, 0.602), abs=1e-3))


def test_without_a_file_it_says_how_much_fits():
    size = dnasi.plan(oligos=1000, preset="illumina").size
    assert dnasi.plan(size, preset="illumina").oligos <= 1000 < dnasi.plan(1.02 * size, preset="illumina").oligos
    with pytest.raises(dnasi.SettingsError, match="how much fits"):
        dnasi.plan()


def test_a_report_as_preset_counts_the_reads_that_were_of_little_use(tmp_path):
    reads = sequences(simulated(encoded(DATA, error_rate=0.01), error_rate=0.01, depth=4))
    flawed = [read[:50] + read[110:] if number % 4 == 0 else read for number, read in enumerate(reads)]
    for name, run in ("sound", reads), ("flawed", flawed):
        dnasi.decode(fasta(run), report=tmp_path / f"{name}.json")
    sound, flawed = (dnasi.plan(DATA, preset=tmp_path / f"{name}.json", density=1) for name in ("sound", "flawed"))
    assert flawed.reads > 1.12 * sound.reads
