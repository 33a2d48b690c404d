"""The results by sample: each new sample's page and VCF."""

import re
from collections import Counter
from collections.abc import Sequence
from hashlib import sha256
from urllib.parse import quote

from batchcheck.report.outputs.vcf import has_places, sample_vcfs
from batchcheck.report.patient import patient_pages
from batchcheck.verdict.result import BatchResult

LONGEST = 120  # letters: file systems allow 255, and a draft's name is longer
# A hidden file, an option, or one of Windows' devices.
UNSAFE_START = re.compile(r"[.-]|(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)


def file_stems(names: Sequence[str]) -> list[str]:
    """Return a file name for each sample that is safe, and its own even where case is ignored."""
    stems = [quote(name, safe="", errors="backslashreplace") for name in names]
    stems = [f"%{ord(x[0]):02X}{x[1:]}" if UNSAFE_START.match(x) else x for x in stems]
    uses = Counter(stem.lower() for stem in stems)
    return [
        stem
        if uses[stem.lower()] == 1 and 0 < len(stem) <= LONGEST
        else f"{stem[:LONGEST]}+{sha256(stem.encode()).hexdigest()[:8]}"
        for stem in stems
    ]


def page_paths(result: BatchResult) -> dict[str, str]:
    """Return the path of each new sample's page within the folder."""
    new = result.samples.index[result.samples["role"] == "new"].tolist()
    return {name: f"samples/{stem}.html" for name, stem in zip(new, file_stems(new), strict=True)}


def patient_files(result: BatchResult) -> dict[str, str]:
    """Return the text of each file, by its path within the folder."""
    paths = page_paths(result)
    texts = dict(zip(paths.values(), patient_pages(result, paths), strict=True))
    if has_places(result):
        for path, text in zip(paths.values(), sample_vcfs(result, paths), strict=True):
            texts[path.removesuffix("html") + "vcf"] = text
    return texts
