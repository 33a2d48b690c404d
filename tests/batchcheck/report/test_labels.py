import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchcheck.report.labels import relabelled, short_labels

RUN = "NovaSeq20240115FlowcellA"


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["S1_a", "S2_a"], ["S1_a", "S2_a"]),
        (["IP001-G1.sam", "IP002-G1.sam"], ["IP001", "IP002"]),
        (["run7-TV2-20ng-Rep1", "run7-TV3-20ng-Rep2"], ["TV2-Rep1", "TV3-Rep2"]),
        (["lab_patient_1.bam", "lab_patient_12.bam"], ["patient_1", "patient_12"]),
        (["P08.sorted.bam", "P08.tumor.sorted.bam"], ["P08", "P08.tumor"]),
        ([f"{RUN}0101", f"{RUN}0102"], ["…ellA0101", "…ellA0102"]),
        ([f"{RUN}-a1", f"{RUN}-a2", "Other-b1"], ["Nova…-a1", "Nova…-a2", "Other-b1"]),
        (["a\tb", "a?b"], ["a?b (1)", "a?b (2)"]),
        (["only_one_long_name"], ["only_one_long_name"]),
    ],
)
def test_labels_keep_what_differs(names, labels):
    assert list(short_labels(names).values()) == labels


WORDS = st.sampled_from(["a", "b", "1", "12", "-", "_", ".", "…", RUN, RUN + "x"])


@given(st.sets(st.lists(WORDS, min_size=1, max_size=6).map("".join), max_size=6))
def test_different_names_never_share_a_label(names):
    labels = short_labels(names)
    assert len(set(labels.values())) == len(names) and all(labels.values())


def test_only_whole_names_are_replaced_in_a_sentence():
    labels = {"run_S1": "S1", "run_S10": "S10"}
    said = relabelled(["run_S10 and run_S1. See run_S1.bam and old/run_S1."], labels)
    assert said == ["S10 and S1. See run_S1.bam and old/run_S1."]


def test_names_longer_than_half_a_line_end_where_they_have_differed():
    names = [
        "S1",
        *(f"SN{k % 2}_IonXpress_00{k}_R_2012_09_1{k % 2}_" + "run_" * 20 for k in range(4)),
    ]
    labels = short_labels(names)
    assert labels[names[2]] == "SN1_IonXpress_001_R_2012…" and len(set(labels.values())) == 5
