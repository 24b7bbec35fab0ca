"""The decoding schedules: in what order a *lap* through the rounds calls the detector and the LDPC decoders.

They steer by a round's *uncertainty*, which falls from 1 to 0 as its parity checks come to hold, and by the
*information* that the detector offers it, in bits per base, which must exceed its rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from dnasi.kernels.arrays import Array
from dnasi.scheme.cooperative import CooperativeDecoder

MOST_ITERATIONS = 200  # between two detections
LEAST_PROGRESS = 0.004  # a round has stalled if its last iterations have lowered its uncertainty by a lesser share
MIN_STAR_PATIENCE, SUM_PRODUCT_PATIENCE = 3, 21  # those iterations; each of the first kind is several sweeps
UNCERTAINTY_LEFT_TO_OUTER_CODE = 0.003
INFORMATION_HEADROOM = 1.08  # times the information that the planner expects
LEAST_INFORMATION_TO_ITERATE = 0.97  # of its rate: a round that is offered less ends a single pass untried
LEAST_INFORMATION_TO_GO_ON = 0.85  # the same for a patient lap, after trying
MOST_UNCERTAINTY_TO_DETECT_AGAIN = 0.7  # of a round that has stalled in a single pass
DETECTIONS_PER_VISIT = 8  # of a patient lap to a round


@dataclass(frozen=True)
class Round:
    """Says how far one round has come."""

    rate: float  # bits per base that the round carries
    information: float = 0.0  # bits per base that the reads offered, when it was last detected
    detections: int = 0
    iterations: int = 0
    decoded: bool = False


Lap = Callable[[CooperativeDecoder, Sequence[Round], Array], list[Round]]
"""Takes the rounds as they stand, and the information [round] that is expected. Returns them as it leaves them."""


def single_pass(decoder: CooperativeDecoder, before: Sequence[Round], expected: Array) -> list[Round]:
    """Makes the paper's one pass, but lets a detection serve the later rounds that it offers enough."""
    rounds, served = list(before), range(0)
    enough = [_information_to_skip_detection(each.rate) for each in rounds]
    for number, round_ in enumerate(before):
        if number not in served or (round_ := _load(decoder, number, round_)).information < enough[number]:
            later = range(number + 1, len(rounds))
            end = next((each for each in later if enough[each] > INFORMATION_HEADROOM * expected[number]), len(rounds))
            round_ = _detect(decoder, served := range(number, end), round_)
        if round_.information >= LEAST_INFORMATION_TO_ITERATE * round_.rate:
            round_ = _iterate(decoder, number, round_, MIN_STAR_PATIENCE)
            if not round_.decoded and decoder.uncertainty(number) < MOST_UNCERTAINTY_TO_DETECT_AGAIN:
                round_ = _detect(decoder, range(number, served.stop), round_)
                round_ = _iterate(decoder, number, round_, MIN_STAR_PATIENCE)
        rounds[number] = round_
        if not round_.decoded:
            break
    return rounds


def patient_lap(decoder: CooperativeDecoder, before: Sequence[Round], expected: Array) -> list[Round]:
    """Detects again with each round's own output while that helps, and then tries Gaussian elimination.

    If it has decoded a round, it ends at the first that stalls, since the new bases may bring in more of the reads.
    Otherwise it goes on past a near miss, since whatever the later rounds learn helps that one in the next lap.
    """
    rounds, has_news = list(before), False
    for number, round_ in enumerate(before):
        for _ in range(0 if decoder.is_decoded(number) else DETECTIONS_PER_VISIT):
            uncertainty, round_ = decoder.uncertainty(number), _detect(decoder, range(number, number + 1), round_)
            round_ = _iterate(decoder, number, round_, SUM_PRODUCT_PATIENCE if round_.information > round_.rate else 2)
            if round_.decoded or decoder.uncertainty(number) >= 0.985 * uncertainty:
                break
        decoder.solve(number)
        round_ = rounds[number] = replace(round_, decoded=round_.decoded or decoder.is_decoded(number))
        has_news |= round_.decoded and not before[number].decoded
        if not round_.decoded and (has_news or round_.information < LEAST_INFORMATION_TO_GO_ON * round_.rate):
            break
    return rounds


def _information_to_skip_detection(rate: float) -> float:
    """Gives the information above which a detection takes longer than the iterations that it saves."""
    return rate + min(0.05 + 0.05 * rate, 0.5 * (2 - rate))


def _detect(decoder: CooperativeDecoder, numbers: range, round_: Round) -> Round:
    decoder.detect(numbers)
    return _load(decoder, numbers[0], replace(round_, detections=round_.detections + 1))


def _load(decoder: CooperativeDecoder, number: int, round_: Round) -> Round:
    """Hands the detector's last output to the round's decoders, and measures the information in it."""
    decoder.load_round(number)
    return replace(round_, information=decoder.information(number))


def _iterate(decoder: CooperativeDecoder, number: int, round_: Round, patience: int) -> Round:
    """Iterates until the round is decoded or stalls."""
    history = [decoder.iterate(number)]
    while history[-1] and len(history) < MOST_ITERATIONS:
        if len(history) > patience and history[-1] > (1 - LEAST_PROGRESS) * min(history[:-patience]):
            break
        history.append(decoder.iterate(number))
    decoder.update_priors(number)
    is_decoded = history[-1] < UNCERTAINTY_LEFT_TO_OUTER_CODE
    return replace(round_, iterations=round_.iterations + len(history), decoded=is_decoded)
