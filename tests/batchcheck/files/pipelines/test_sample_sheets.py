"""Sample sheets as sequencers and labs write them, matched to the names in the counts."""

import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts, read_metadata

VERSION_2 = """\
[Header]
FileFormatVersion,2
RunName,June

[Reads]
Read1Cycles,101
Index1Cycles,8

[BCLConvert_Settings]
SoftwareVersion,4.1.5

[BCLConvert_Data]
"""
CLOUD = """
[Cloud_Settings]
GeneratedVersion,1.2.0

[Cloud_Data]
"""
KITS = ["Old", "New", "New", "Old", "New", "Old", "Old", "New"]


def indexed(samples):
    random = np.random.default_rng(0)
    table = pd.DataFrame({"Sample_ID": samples})
    for title in ("Index", "Index2"):
        table[title] = ["".join(random.choice(list("ACGT"), 8)) for _ in samples]
    return table


def section(table):
    return table.to_csv(index=False, lineterminator="\n")


def test_the_kit_is_found_in_the_cloud_section(run, save):
    data = indexed(run.samples)
    cloud = data[["Sample_ID"]].assign(ProjectName="Panel", LibraryName=data.agg("_".join, axis=1))
    text = VERSION_2 + section(data) + CLOUD + section(cloud.assign(LibraryPrepKitName=KITS))
    sheet, _ = read_metadata(save("SampleSheet.csv", above=text, sep=","), run.samples)
    assert sheet["LibraryPrepKitName"].to_dict() == dict(zip(run.samples, KITS, strict=True))


def test_a_sample_may_have_several_lanes_and_index_pairs(run, save):
    projects = dict(zip(run.samples, KITS, strict=True))
    data = indexed(sorted([*run.samples, "S02", "S06"]))
    data["Sample_Project"] = data["Sample_ID"].map(projects)
    lanes = pd.concat(data.assign(Lane=lane)[["Lane", *data]] for lane in (1, 2))
    sheet, _ = read_metadata(save("SampleSheet.csv", lanes, above=VERSION_2, sep=","), run.samples)
    assert sheet["Sample_Project"].to_dict() == projects


@pytest.mark.parametrize("style", ["as written"])
def test_names_that_r_changed_find_their_families(run, save):
    names = [f"LAB-{number}" for number in range(101, 109)]
    reads = run.reads.set_axis([f"{name.replace('-', '.')}.bam" for name in names], axis=1)
    targets = run.places.rename(columns={"chrom": "chromosome"}).assign(exon=run.exons)
    samples = list(read_counts([save("counts.csv", targets, reads, sep=",")]).counts)
    families = pd.DataFrame({"sample": names, "family": list("ABCCDECF")})
    sheet, _ = read_metadata(save("sheet.csv", families, sep=","), samples)
    assert sheet["family"].tolist() == list("ABCCDECF")
