"""Decodes while the reads come, and takes no more of them than it needs: `--watch` and `--stop-early`."""

import contextlib
import logging
import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dnasi.api.choosing import Choice, SeveralPoolsError
from dnasi.api.forecast import Forecast, after_failing, before_trying
from dnasi.api.steps import find_pools
from dnasi.decoding.ladder import live_ladder
from dnasi.errors import NoPoolError, SettingsError, UnrecoverableError
from dnasi.format.pool import Pool
from dnasi.io.reads.arrivals import Arrivals
from dnasi.io.reads.counts import FileCounts
from dnasi.io.reads.formats.detection import EmptyError
from dnasi.io.reads.previews import NoReadsError
from dnasi.io.reads.sources import ReadSource
from dnasi.report.run import Moment, PoolResult, Run
from dnasi.report.verdict import missing_paths
from dnasi.units import counted, duration

log = logging.getLogger("dnasi")

READ_SURPLUS = 1.7  # times the reads that are needed, which decode several times as fast as just enough
FIRST_READS = {True: 64, False: 4096}  # by whether a run is watched
GROWTH = {True: 1.6, False: 16.0}  # of the reads from one look at the pools to the next, at most
IDLE_GROWTH = 1.1  # the same when no more are waiting
SHORTEST_SLEEP, LONGEST_SLEEP, SLEEP_PER_LOOK = 0.1, 5.0, 100  # the last keeps waiting under 1% of a core
SECONDS_PER_LINE, MOST_NAMED = 2.0, 3
NEVER_ENOUGH = {"oligos_lost", "molecules_used_up", "molecules_damaged", "short_reads", "no_addresses"}


@dataclass(frozen=True)
class Live:
    watch: bool
    timeout: float

    @classmethod
    def of(cls, stop_early: bool, watch: bool, timeout: float | None) -> "Live | None":
        if timeout is not None and not (watch or stop_early):
            raise SettingsError("--timeout limits the wait for reads; add --watch, or drop it")
        if timeout is not None and not timeout >= 0:
            raise SettingsError(f"--timeout is a number of seconds, and cannot be {timeout}")
        return cls(watch, math.inf if timeout is None else timeout) if watch or stop_early else None


def read_until_decoded(run: Run, sources: Sequence[ReadSource], live: Live, choose: Callable[[], Choice]) -> None:
    """Returns when the pools that `choose` wants have decoded, or else with all the reads that there are.

    In the second case they are read afresh, so the outcome is never worse than that of a plain decode. But if
    files have been moved away, the reads that were taken from them are kept.
    """
    pipeline, tries = run.pipeline, _Tries(run, live.watch, choose)
    with contextlib.closing(Arrivals(sources, live.watch, pipeline.temp_dir)) as arrivals:
        if live.watch:
            log.info("Watching for reads. Ctrl-C ends the wait.")
        while True:
            before = time.process_time()
            has_ended = arrivals.has_ended  # asked first, so that the look misses nothing
            arrivals.look(math.ceil(tries.next_look - arrivals.counts.reads))
            effort = time.process_time() - before
            if arrivals.is_out_of_step:
                arrivals.rewind()
                tries.start_over()
            pipeline.own_counts, had = arrivals.counts, arrivals.counts.reads
            if arrivals.has_unread:
                pipeline.add(arrivals.take(max(math.ceil(tries.portion_end) - had, 1)))
            if has_ended and not arrivals.has_unread:
                if live.watch:
                    log.info("The run has ended.")
                break
            is_idle = arrivals.counts.reads == had and not arrivals.has_unread
            if tries.succeed(is_idle):
                pipeline.own_counts = arrivals.counts + FileCounts()  # which warns again
                find_pools(run)
                return
            if (left := run.started + live.timeout - time.monotonic()) <= 0:
                log.info("The time is up.")
                break
            if is_idle and live.watch:
                calm = (time.monotonic() - arrivals.changed_at) / 20
                time.sleep(min(max(SHORTEST_SLEEP, calm, SLEEP_PER_LOOK * effort), LONGEST_SLEEP, left))
        try:
            arrivals.look(0)
            if arrivals.has_lost_files:
                pipeline.add(arrivals.take(sys.maxsize // 2))
                pipeline.own_counts = arrivals.counts + FileCounts()
            else:
                tries.start_over()
                pipeline.add(arrivals.everything(pipeline.own_counts, has_ended))
        except (NoReadsError, EmptyError) as error:
            if live.watch or not has_ended:
                raise NoPoolError(str(error), cause="no_pool") from None
            raise
    run.progress.append(Moment(time.monotonic() - run.started, pipeline.counts.reads, tries.needed))
    find_pools(run)


class _Tries:
    """Decides when to look at the pools and when to decode, and says how far the run is."""

    def __init__(self, run: Run, watch: bool, choose: Callable[[], Choice]) -> None:
        self._run, self._watch, self._choose = run, watch, choose
        self._failures: dict[Pool, Forecast] = {}
        self._forecast: Forecast | None = None  # for the pool that is furthest off, once there is one
        self._looked_at, self._said_at, self._warned = 0, run.started, set[Pool]()
        self._has_news, self._missing = False, list[str]()  # the latter, an archive's paths
        self._caught_up: tuple[float, int] | None = None  # the time and the reads, when none was waiting at first

    @property
    def needed(self) -> int | None:
        return round(self._forecast.needed) if self._forecast and self._forecast.needed else None

    @property
    def next_look(self) -> float:
        """The number of reads at the next try, while no input is queued."""
        return min(max(IDLE_GROWTH * self._looked_at, 1), self._forecast.due if self._forecast else math.inf)

    @property
    def portion_end(self) -> float:
        """The number of reads at the next try, while input is queued."""
        most = max(GROWTH[self._watch] ** (1 if self._forecast else 0.5) * self._looked_at, FIRST_READS[self._watch])
        return min(most, self._goal(self._forecast, False)) if self._forecast else most

    def start_over(self) -> None:
        self._run.pools = []
        self._run.pipeline.start_over()
        self._failures, self._forecast, self._looked_at = {}, None, 0

    def succeed(self, is_idle: bool) -> bool:
        """Says whether all that is wanted has decoded. It tries only if that is due."""
        run, reads, now = self._run, self._run.pipeline.counts.reads, time.monotonic()
        if is_idle and self._caught_up is None:
            self._caught_up = now, reads
        if reads >= (self.next_look if is_idle else self.portion_end):
            self._looked_at, self._has_news, choice = reads, True, self._choice()
            is_done = choice is not None and self._try(choice, is_idle)
            if not run.progress or reads > run.progress[-1].reads:  # which it is not, after starting over
                run.progress.append(Moment(time.monotonic() - run.started, reads, reads if is_done else self.needed))
            if is_done:
                return True
        if self._watch and self._has_news and (is_idle or now > self._said_at + SECONDS_PER_LINE):
            self._said_at, self._has_news = now, False
            log.info("%s", self._status(reads, now))
        return False

    def _choice(self) -> Choice | None:
        """Chooses the pools to decode, or gives None if what is wanted may yet turn up."""
        self._forecast, self._missing = None, []
        try:
            find_pools(self._run)
            return self._choose()
        except UnrecoverableError:
            return None
        except SeveralPoolsError:
            if self._run.pipeline.register.members:  # without its catalogue, a PCR cannot be told yet
                return None
            raise
        except SettingsError:
            return None

    def _try(self, choice: Choice, is_idle: bool) -> bool:
        """The pool that is furthest off comes first, since all must decode."""
        forecasts = {
            each: self._failures.get(each.pool) or before_trying(each, self._run)
            for each in choice.wanted
            if not each.decoder.is_done
        }
        for result, forecast in sorted(forecasts.items(), key=lambda each: -each[1].due):
            self._forecast = forecast
            if result.reads < self._goal(forecast, is_idle):
                return False
            if not result.decoder.try_decode(live_ladder):
                self._forecast = self._failures[result.pool] = after_failing(result)
                self._warn_if_hopeless(result)
                return False
        self._forecast, self._missing = None, [each.path for each in missing_paths(self._run, choice.expected)]
        return not self._missing

    def _goal(self, forecast: Forecast, is_idle: bool) -> float:
        """Reads that lie ready cost nothing, whereas those of a running sequencer do."""
        return forecast.due if self._watch or is_idle else READ_SURPLUS * max(forecast.needed or 0, forecast.due)

    def _warn_if_hopeless(self, result: PoolResult) -> None:
        if not self._watch or result.pool in self._warned:
            return
        cause = result.advice.cause  # a loss is likely long before the run is deep enough to prove it
        if cause in NEVER_ENOUGH or (cause == "unknown" and result.diagnosis.loss.likely > 0):
            self._warned.add(result.pool)
            log.warning("pool %s may never decode from this run. %s", result.pool.name, result.advice.text)

    def _status(self, reads: int, now: float) -> str:
        so_far = f"{counted(reads, 'read')} so far"
        if self._missing:
            paths = ", ".join(self._missing[:MOST_NAMED]) + " and more" * (len(self._missing) > MOST_NAMED)
            return f"{so_far}; all paths have decoded except {paths}, of which there are next to no reads."
        if self._forecast is None:
            return (
                f"{so_far}; {'the pool that is wanted has not' if self._run.pools else 'no pool has'} been found yet."
            )
        if self.needed is None:
            return f"{so_far}; it seems that no number of such reads will do."
        needed, since, had = max(self.needed, reads + 1), *(self._caught_up or (now, reads))
        left = f", and about {duration((needed - reads) * (now - since) / (reads - had))} left" if reads > had else ""
        return f"{so_far}: about {100 * reads // needed}% of those needed{left}."
