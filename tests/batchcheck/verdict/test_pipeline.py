"""What holds between the stages of a check."""

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from batchcheck import check_batch
from batchcheck.counts.quality import quality_control
from batchcheck.counts.simulate import simulate_batch
from batchcheck.fit.batch import fit_batch
from batchcheck.threads import one_blas_thread
from batchcheck.verdict.notices import TOPICS, Notice


def test_no_stage_can_change_a_fit():
    fit = fit_batch(quality_control(simulate_batch((8,), seed=0).counts), ~np.eye(8, dtype=bool))
    for table in (fit.log_ratios, fit.fitted, fit.states, fit.noise.technical):
        with pytest.raises(ValueError, match="read-only"):
            table[0] = 0


def test_overlapping_checks_give_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in threads()
        second.__exit__(None, None, None)
        assert threads() == before


def test_matched_normals_are_one_set_for_the_calls():
    copies = np.full((200, 12), 2.0)
    copies[20:30, 0] = 1
    counts = simulate_batch((12,), seed=0, copies=copies).counts
    pairs = dict(zip(counts.columns[:6], counts.columns[6:], strict=True))
    matched, pooled = (check_batch(counts, normals=x).calls for x in (pairs, [*pairs.values()]))
    assert len(matched) == 1
    pd.testing.assert_frame_equal(matched, pooled)


@pytest.mark.parametrize("kind", TOPICS)
def test_every_notice_has_a_sentence_in_which_names_stay_text(kind):
    locus = {"sample": "{0}", "first_target": "{a}", "last_target": "b", "genes": []}
    facts = {"text": "{Note}.", "source": "all", "group": 1, "needed": 5}
    facts |= {"p_value": 0.01, "difference": -0.5}
    text = Notice(kind, ["{0}"], [locus], facts).text({"{0}": "{label}"})
    assert text.endswith(".") and "{0}" not in text
