"""Read the NumPy archives that batchcheck keeps, and notice any damage."""

import io
import zipfile
from pathlib import Path

import numpy as np


def read_arrays(path: Path, *names: str) -> list[np.ndarray] | None:
    """Return the named arrays, or None if the archive is absent or damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            # NumPy stops where an array's header says, which may be before the checksum is tested.
            members = [io.BytesIO(archive.read(f"{name}.npy")) for name in names]
        return [np.load(member, allow_pickle=False) for member in members]
    except (MemoryError, PermissionError):
        raise
    except Exception:  # A damaged archive fails with any type of error.
        return None
