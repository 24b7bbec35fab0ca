import numpy as np
import pytest

from dnasi.alignment.smith_waterman import best_local_alignments
from dnasi.reads.bases import ReadBatch
from tests.reads.making import called


@pytest.mark.parametrize(("enough", "template", "score"), [(90, 0, 90), (91, 1, 120)])
def test_the_first_template_that_scores_enough_is_taken(enough, template, score):
    read = np.random.RandomState(0).randint(0, 4, 40).astype(np.uint8)
    templates = np.array([np.append(read[:30], np.full(10, 9)), read], np.uint8)
    (found,) = best_local_alignments(ReadBatch.of([called(read)]), templates, enough=enough)
    assert (found[2], found[0]) == (template, score)
