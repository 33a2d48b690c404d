"""Unpack the blocks of a BAM file.

pysam's wheels unpack with zlib, which alone takes longer than mosdepth's whole count. ISA-L is
several times as fast, lets other threads run meanwhile, and checks each block's checksum.
"""

from typing import IO

from isal import isal_zlib

GZIP, LARGEST_BLOCK, HEAD = 31, 1 << 16, 18


class DamagedError(Exception):
    """The bytes are not what the format says that they must be."""


def read_blocks(stream: IO[bytes], number: int) -> bytes:
    """Unpack that many of the next blocks, and more if they are empty. At the end, return none."""
    blocks: list[bytes] = []
    while len(blocks) < number and (head := stream.read(HEAD)):
        size = int.from_bytes(head[16:], "little") + 1
        if head[:4] != b"\x1f\x8b\x08\x04" or size < HEAD:
            raise DamagedError("a block does not start where it should")
        packed = head + stream.read(size - HEAD)
        try:
            block = isal_zlib.decompress(packed, GZIP, LARGEST_BLOCK)
        except isal_zlib.error as error:  # type: ignore[misc]
            raise DamagedError("a block cannot be unpacked") from error
        # No checksum covers a block's size, and one that is too large would swallow the next.
        if int.from_bytes(packed[-4:], "little") != len(block):
            raise DamagedError("a block does not end where it should")
        if block:
            blocks.append(block)
    return b"".join(blocks)
