"""A test of scores as the terminal shows it."""

from analysis_lib import DriftTest, MixtureTest, RobustTest
from analysis_lib.robust.batch import LEAST_SCORES
from batchcheck.messages import counted
from batchcheck.report.labels import one_line, short_labels
from batchcheck.report.mixing import p_value_text
from batchcheck.report.text import WIDTH, some_names, wrapped
from batchcheck.settings import ALPHA


def verdict_of(test: RobustTest | None) -> str:
    """Return the robust test's result in a word or two."""
    if test is None:
        return "inconclusive"
    words = ("worse", "not worse") if test.has_baseline else ("heterogeneous", "homogeneous")
    return words[test.p_value >= ALPHA]


def describe_scores(
    robust: RobustTest | None, drift: DriftTest | None, paper: MixtureTest | None
) -> str:
    """Return the verdict, the samples behind it, any drift, and the paper's p-value."""
    changed = drift is not None and drift.p_value < ALPHA
    lines = [f"Verdict: {verdict_of(robust).upper()}" + ", with DRIFT" * changed]
    if robust is None:
        lines.append(
            f"It takes {LEAST_SCORES} scores, or a --baseline, to tell a group from strays."
        )
    else:
        lines += _robust_lines(robust)
    if drift is not None:
        lines.append(one_line(repr(drift)))
    if paper is not None:
        lines.append(
            f"The paper's test gives {p_value_text(paper.p_value, paper.null.size)} "
            f"({paper.two.family} mixture, likelihood ratio statistic {paper.statistic:.2f}). "
            "It can take skew, or one stray sample, for a second group."
        )
    return wrapped(lines)


def _robust_lines(test: RobustTest) -> list[str]:
    def listing(title: str, names: list[str]) -> str:
        # Only those that can be shown are shortened, as there may be a million.
        labels = short_labels(map(one_line, names[: 2 * WIDTH]))
        shown = [labels[one_line(name)] for name in names[: 2 * WIDTH]] + names[2 * WIDTH :]
        return f"  {title} ({counted(len(names), 'sample')}): {some_names(shown, 2 * WIDTH)}"

    lines = [test.summary()]
    low, others = (test.labels.index[test.labels == label].tolist() for label in (0, 1))
    if test.p_value < ALPHA and not test.has_baseline:
        lines += [listing("Group 0, lower scores", low), listing("Group 1, higher scores", others)]
    elif test.p_value < ALPHA and low:
        lines.append(listing("Low scores", low))
    if test.outliers:
        lines.append(listing("Outliers, to be looked at one by one", test.outliers))
    return lines
