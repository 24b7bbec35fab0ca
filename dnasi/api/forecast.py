"""Says, while reads are still coming, how many a pool will need and when decoding is worth another try."""

from dataclasses import dataclass

from dnasi.decoding.ladder import may_be_broken
from dnasi.planner.conditions import conditions_seen
from dnasi.planner.thresholds import depth_needed
from dnasi.report.run import PoolResult, Run

FIRST_TRY = 1.05  # times the code rate, in reads per oligo; with fewer, not even perfect reads would do
# After a failure, the next try closes this share of the gap, on a log scale, to the reads that are then expected to do.
# A far forecast is a rough one, since it rests on the errors of very few header reads.
CLOSED_SHARE = 0.8
SHARE_OF_FRAGMENTS = 0.87  # of those reads, instead; their model is rough at any distance, and each try is dear
# With steps within these, the last try has under a tenth more reads than would have done, and few near misses, which
# are dear, precede it.
LEAST_STEP, MOST_STEP = 1.08, 2.0
STEP_WITHOUT_FORECAST = 1.5  # the model may be wrong, so there are further tries
ROUGH_STEPS = 9  # of a bisection, which give a depth to 3%


@dataclass(frozen=True)
class Forecast:
    """Says when a live run should decode, in reads of the whole run."""

    needed: float | None  # None if no number will do
    due: float


def before_trying(result: PoolResult, run: Run) -> Forecast:
    """Forecasts from the calibration alone, which knows nothing of lost and uneven oligos, and so errs on the low
    side.
    """
    pool, findings, store = result.pool, result.findings, run.pipeline.store
    share = findings.own_share
    if may_be_broken(findings.calibration):  # fragments count without an address
        share = max(share, min(store.bases / store.reads / pool.insert_length, 1) * findings.searched_share / 2)
    per_depth = pool.oligos / max(share, 1 / (result.reads + 1))
    depth = depth_needed(pool, conditions_seen(findings.channel, pool), steps=ROUGH_STEPS) or 4 * pool.mean_rate
    return Forecast(depth * per_depth, FIRST_TRY * pool.mean_rate * per_depth)


def after_failing(result: PoolResult) -> Forecast:
    diagnosis, reads = result.diagnosis, result.reads
    if diagnosis.depth_needed is None:
        return Forecast(None, STEP_WITHOUT_FORECAST * reads)
    factor = diagnosis.depth_needed / max(diagnosis.worth, 1e-6)
    step = SHARE_OF_FRAGMENTS * factor if diagnosis.library else factor**CLOSED_SHARE
    return Forecast(max(factor, LEAST_STEP) * reads, min(max(step, LEAST_STEP), MOST_STEP) * reads)
