"""What a BAM or CRAM file says of itself, and whether it is whole."""

import gzip
import os
import re
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import pysam

from analysis_lib.errors import InputError
from batchcheck.files.alignments.blocks import DamagedError, read_blocks
from batchcheck.files.alignments.gc import open_genome
from batchcheck.messages import listed, quoted

# The SAM and CRAM specifications end every file with a marker that holds these bytes.
BAM_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
CRAM_END, LONGEST_END = b"\xe0EOF", 38
AGAIN = "Copy or make it again, or leave it out with --skip."


@dataclass(frozen=True)
class Alignment:
    """One file, with its read groups' samples, and its chromosomes' lengths and MD5 checksums."""

    path: Path
    is_cram: bool
    samples: list[str]
    lengths: dict[str, int]
    checksums: frozenset[str] = frozenset()


def read_header(path: Path) -> Alignment:
    """Read a file's header. Raise `InputError` if it is no whole file of aligned reads."""
    is_cram = _check_whole(path)
    try:
        with path.open("rb") as stream:
            text, lengths = _cram_header(stream) if is_cram else bam_header(stream)[:2]
    except (DamagedError, OSError, ValueError) as error:
        raise InputError(f"{path} has a damaged header ({error}). {AGAIN}") from error
    if not lengths:
        raise InputError(f"{path} holds reads that are not aligned. Give the aligned file.")
    groups = [line for line in text.split("\n") if line.startswith("@RG\t")]
    names = [tag[3:].strip() for x in groups for tag in x.split("\t") if tag.startswith("SM:")]
    checksums = frozenset(re.findall(r"\tM5:([0-9a-fA-F]{32})\b", text))
    return Alignment(path, is_cram, list(dict.fromkeys(filter(None, names))), lengths, checksums)


def bam_header(stream: IO[bytes]) -> tuple[str, dict[str, int], bytes]:
    """Return a header's text and lengths, and the rest of the block in which it ends."""
    data = bytearray()

    def take(size: int) -> bytearray:
        while len(data) < size:
            if not (more := read_blocks(stream, 1)):
                raise DamagedError("it ends in the middle of its header")
            data.extend(more)
        taken = data[:size]
        del data[:size]
        return taken

    def number() -> int:
        return int.from_bytes(take(4), "little")

    take(len(b"BAM\1"))
    text = take(number()).decode(errors="replace").rstrip("\0")
    contigs = [(take(number())[:-1].decode(errors="replace"), number()) for _ in range(number())]
    if len(dict(contigs)) < len(contigs):
        raise DamagedError("two chromosomes have one name")
    return text, dict(contigs), bytes(data)


def _cram_header(stream: IO[bytes]) -> tuple[str, dict[str, int]]:
    verbosity = pysam.set_verbosity(0)
    try:
        # Given no name, htslib cannot take it for a web address, nor open a damaged index.
        with pysam.AlignmentFile(stream.fileno(), check_sq=False) as file:
            return str(file.header), dict(zip(file.references, file.lengths, strict=True))
    finally:
        pysam.set_verbosity(verbosity)


def _check_whole(path: Path) -> bool:
    """Return whether the file is a CRAM. No other format ever reaches htslib."""
    if not path.is_file():
        cause = "is a pipe or a device, and not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}.")
    with path.open("rb") as stream:
        is_cram = stream.read(4) == b"CRAM"
        stream.seek(max(0, path.stat().st_size - LONGEST_END))
        end = stream.read()
        stream.seek(0)
        try:
            known = is_cram or gzip.GzipFile(fileobj=stream).read(4) == b"BAM\1"
        except EOFError:
            known = True  # cut off in its first block
        except (OSError, zlib.error):
            known = False
    if not known:
        raise InputError(f"{path} is {'not a BAM or CRAM file' if end else 'empty'}. {AGAIN}")
    if not (CRAM_END in end if is_cram else end.endswith(BAM_END)):
        raise InputError(f"{path} is truncated: its end-of-file marker is missing. {AGAIN}")
    return is_cram


def check_fasta(fasta: Path, files: list[Alignment]) -> None:
    """Raise `InputError` unless the files were aligned to this genome."""
    with open_genome(fasta) as genome:
        lengths = dict(zip(genome.references, genome.lengths, strict=True))
    for file in files:
        shared = [name for name in file.lengths if name in lengths]
        wrong = [name for name in shared if lengths[name] != file.lengths[name]]
        if wrong or not shared:
            cause = f"the length of {listed(wrong, 3)} differs" if wrong else "no name is in both"
            raise InputError(
                f"{file.path} was not aligned to the genome in {fasta}: {cause}. Is it another "
                "genome build? Counting also works without --fasta."
            )


def sample_names(files: list[Alignment], by_file: bool, notes: list[str]) -> list[str]:
    """Name each file's sample by its read groups or, failing that or if asked, by the file."""
    names = _file_names([file.path for file in files])
    if by_file:
        return names
    for file in files:
        if len(file.samples) > 1:
            raise InputError(
                f"{file.path} holds several samples: {listed(file.samples)}. Part them with "
                "samtools split or, if they are one sample, add --name-by-file."
            )
    if unnamed := [file.path.name for file in files if not file.samples]:
        notes.append(f"Named after their files, as no read group names them: {listed(unnamed)}.")
    names = [(file.samples or [name])[0] for file, name in zip(files, names, strict=True)]
    commonest, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        paths = [file.path for file, name in zip(files, names, strict=True) if name == commonest]
        raise InputError(
            f"{uses} files hold the sample {quoted(commonest)}: {listed(paths, quote=False)}. "
            "If they are copies or steps of one sample, give only the final ones. If they are its "
            "lanes, join them with samtools merge. If they are different samples, add "
            "--name-by-file."
        )
    return names


def _file_names(paths: list[Path]) -> list[str]:
    stems = [path.stem for path in paths]
    if len(set(stems)) == len(stems):
        return stems
    top = os.path.commonpath([path.absolute() for path in paths])
    return [path.absolute().relative_to(top).as_posix() for path in paths]
