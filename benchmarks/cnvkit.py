"""CNVkit's calls on real cohorts with simulated deletions, for three choices of reference.

CNVkit is large, so it gets an environment of its own. Our lists go through the manual's recipe as
written. The other choices take the same three commands in one process, to save their start-up.
"""

import os
import re
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from analysis_lib.arrays import Floats
from batchcheck import check_batch
from batchcheck.references.false_targets import GAIN, LOSS
from batchcheck_book.datasets.cohorts import load_batches
from batchcheck_book.studies import references
from benchmarks.timing import heading, row

ROOT = Path(__file__).parents[1]
ENVIRONMENT = Path(os.environ.get("CNVKIT_ENV", ROOT / ".venv" / "cnvkit"))
VERSION = "0.9.14"
COHORTS = ("XHMM exomes", "Ion IP1")
PRIVATE_LENGTH = 5  # targets: segmentation cannot be expected to keep two
PLAIN = "--no-gc --no-edge --no-rmask"
IN_ONE_PROCESS = """
import sys
from cnvlib.commands import parse_args
for line in sys.stdin:
    arguments = parse_args(line.split())
    arguments.func(arguments)
"""


def install() -> None:
    """Create CNVkit's environment, unless it is there."""
    if not (ENVIRONMENT / "bin" / "cnvkit.py").exists():
        venv.create(ENVIRONMENT, with_pip=True)
        pip = [str(ENVIRONMENT / "bin" / "pip"), "install", "--quiet", f"cnvkit=={VERSION}"]
        subprocess.run(pip, check=True)


def write_coverage(counts: pd.DataFrame, folder: Path) -> None:
    """Write each sample as CNVkit's files, with the targets evenly spaced on one chromosome."""
    folder.mkdir()
    starts = 1000 * np.arange(1, len(counts) + 1)
    bins = pd.DataFrame({"chromosome": "chr1", "start": starts, "end": starts + 200, "gene": "-"})
    for name, reads in counts.items():
        table = bins.assign(depth=reads.to_numpy(), log2=np.log2(reads.to_numpy().clip(2.0**-20)))
        table.to_csv(folder / f"{name}.targetcoverage.cnn", sep="\t", index=False)
        table.iloc[:0].to_csv(folder / f"{name}.antitargetcoverage.cnn", sep="\t", index=False)


def run_recipe(folder: Path) -> None:
    """Run the manual's lines."""
    page = (ROOT / "notebooks" / "references.py").read_text("utf-8").replace("\n# ", "\n")
    recipe = re.findall(r"```bash\n(.*?)```", page, re.S)[0]
    path = [Path(sys.executable).parent, ENVIRONMENT / "bin", os.environ["PATH"]]
    variables = os.environ | {"PATH": os.pathsep.join(map(str, path))}
    _run(["bash", "-e"], recipe, folder, variables)


def run_lists(folder: Path, lists: references.Lists) -> None:
    """Run the recipe's three commands with other lists."""
    lines = []
    for name, members in lists.items():
        files = {k: f"cnn/{k}.targetcoverage.cnn cnn/{k}.antitargetcoverage.cnn" for k in lists}
        out = f"calls/{name}"
        lines += [
            f"reference {' '.join(files[k] for k in members)} {PLAIN} -o {out}.reference.cnn",
            f"fix {files[name]} {out}.reference.cnn {PLAIN} -o {out}.cnr",
            f"segment {out}.cnr -m haar -o {out}.cns",
        ]
    (folder / "calls").mkdir()
    program = [str(ENVIRONMENT / "bin" / "python"), "-c", IN_ONE_PROCESS]
    _run(program, "\n".join(lines), folder, dict(os.environ))


def _run(program: list[str], text: str, folder: Path, variables: dict[str, str]) -> None:
    ran = subprocess.run(
        program, input=text, cwd=folder, env=variables, capture_output=True, text=True
    )
    if ran.returncode:
        raise RuntimeError(ran.stderr[-2000:])


def segment_ratios(path: Path, n_targets: int) -> Floats:
    """Return the copy ratio of each target's segment; 1 where CNVkit dropped the target."""
    ratios = np.ones(n_targets)
    for segment in pd.read_csv(path, sep="\t").itertuples():
        ratios[segment.start // 1000 - 1 : segment.end // 1000] = 2**segment.log2
    return ratios


def measure(title: str, counts: pd.DataFrame) -> None:
    """Spike one cohort, call it in three ways, and print three rows."""
    rng = np.random.default_rng(0)
    common = references.common_deletion(counts.shape, rng)
    private = references.private_deletions(counts.shape, rng, PRIVATE_LENGTH) & ~common
    counts = references.spiked(counts, common | private)
    counts.columns = [f"S{number}" for number in range(counts.shape[1])]
    fits = check_batch(counts).samples["fits"].to_numpy(dtype=bool)
    unspiked = ~common & ~private
    for choice, choose in references.CHOICES.items():
        with TemporaryDirectory() as name:
            folder = Path(name)
            write_coverage(counts, folder / "cnn")
            if choice == "batchcheck":
                run_recipe(folder)
            else:
                run_lists(folder, choose(counts))
            paths = (folder / "calls" / f"{sample}.cns" for sample in counts)
            ratios = np.array([segment_ratios(path, len(counts)) for path in paths]).T
            bins = pd.concat(pd.read_csv(path, sep="\t") for path in folder.glob("calls/*.cnr"))
        called = (ratios < LOSS) | (ratios > GAIN)
        others = (f"{called[among].mean():.2%}" for among in (unspiked, unspiked & fits))
        found = (f"{(ratios[spike] < LOSS).mean():.2f}" for spike in (common, private))
        row(title, choice, f"{bins['log2'].diff().abs().median():.3f}", *others, *found)


def main() -> None:
    """Print the table."""
    install()
    others = ("Other targets in a call", "The same, in samples that fit")
    found = ("Common found", "Private found")
    heading(f"CNVkit {VERSION}", "Cohort", "References", "Noise (MAPD)", *others, *found)
    batches = load_batches()
    for title in COHORTS:
        measure(title, references.deep_part(batches[title]))
