"""Read the layout of Duke's tail-suspension recordings, which the paper analyses.

This reader follows the layout as the lpne package describes it. It has been tested on files
written to that description, and never on the real download::

    Data/<name>_LFP.mat       one 1000 Hz vector for each electrode, MATLAB v5 or v7.3
    CHANS/<name>_CHANS.mat    CHANNAMES, and CHANACTIVE (1 for a usable electrode)
    ChannelNames.xlsx         electrode in the first column, region in the second
    labels/<name>.npy         for each window: 0 home cage, 1 suspension, -1 ignored

The description leaves the label files' names, format and window length open. ``<name>_labels``
and plain text (``.txt``, ``.csv``) are accepted too, and the length is an argument.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.io.matlab import MatReadError, matfile_version

from analysis_lib.ephys.recording import UNLABELLED, Recording
from analysis_lib.errors import InputError, MissingExtraError

RATE = 1000
CONDITIONS = {0: "home cage", 1: "suspension", -1: UNLABELLED}


def read_duke(folder: str | Path, label_seconds: int = 1) -> Iterator[Recording]:
    """Yield the recordings of a folder in Duke's layout, with their active electrodes only.

    Parameters
    ----------
    folder : str or pathlib.Path
    label_seconds : int
        The length of the window that one label covers.

    Yields
    ------
    Recording
        One for each file, whose ``<name>`` is taken as the subject. If a mouse has several files,
        give them one subject with `dataclasses.replace`, or it will count as several mice.
    """
    folder = Path(folder)
    paths = sorted(folder.glob("Data/*_LFP.mat"))
    if not paths:
        raise InputError(f"{folder} has no Data/<name>_LFP.mat files.")
    region_of = _read_regions(folder / "ChannelNames.xlsx")
    for path in paths:
        name = path.name.removesuffix("_LFP.mat")
        electrodes = _active_electrodes(folder / "CHANS" / f"{name}_CHANS.mat")
        if unknown := [electrode for electrode in electrodes if electrode not in region_of]:
            raise InputError(f"ChannelNames.xlsx gives no region for {', '.join(unknown)}.")
        vectors = _read_mat(path, electrodes)
        if len(lengths := {len(vector) for vector in vectors}) > 1:
            raise InputError(f"The electrodes of {path} differ in length: {sorted(lengths)}.")
        signals = np.array(vectors, dtype=float)
        conditions = _read_conditions(folder, name, signals.shape[1] // RATE, label_seconds)
        regions = tuple(region_of[electrode] for electrode in electrodes)
        yield Recording("tail suspension", name, signals, RATE, regions, conditions)


def _read_regions(path: Path) -> dict[str, str]:
    try:
        # A header row, if there is one, becomes an entry that no electrode asks for.
        table = pd.read_excel(path, header=None, usecols=[0, 1], dtype=str).dropna()
    except (OSError, ValueError, BadZipFile) as error:
        raise InputError(f"Cannot read electrodes and regions from {path}: {error}") from error
    return {electrode.strip(): region.strip() for electrode, region in table.to_numpy()}


def _active_electrodes(path: Path) -> list[str]:
    names, active = _read_mat(path, ["CHANNAMES", "CHANACTIVE"])
    if len(names) != len(active):
        raise InputError(f"{path} has {len(names)} CHANNAMES but {len(active)} CHANACTIVE.")
    if not active.any():
        raise InputError(f"{path} marks no electrode as active.")
    return [str(name).strip() for name in names[active.astype(bool)]]


def _read_mat(path: Path, names: list[str]) -> list[np.ndarray]:
    """Return the named variables of a MATLAB file, each as a vector."""
    try:
        with path.open("rb") as stream:
            is_hdf5 = matfile_version(stream)[0] == 2
        found = _read_hdf5(path, names) if is_hdf5 else loadmat(path, squeeze_me=True)
    except (OSError, ValueError, IndexError, MatReadError) as error:
        raise InputError(f"Cannot read {path} as a MATLAB file: {error}") from error
    if absent := [name for name in names if name not in found]:
        raise InputError(f"{path} has no variable named {', '.join(absent)}.")
    return [np.ravel(found[name]) for name in names]


def _read_hdf5(path: Path, names: list[str]) -> dict[str, Any]:
    try:
        import h5py
    except ImportError as error:
        raise MissingExtraError.for_feature("Reading MATLAB v7.3", "studies", error) from error

    with h5py.File(path) as file:
        found = {name: file[name][()] for name in names if name in file}
        for name, value in found.items():
            # A cell array of strings is stored as references to arrays of character codes.
            if value.dtype == object:
                found[name] = ["".join(map(chr, file[cell][()].ravel())) for cell in value.ravel()]
    return found


def _read_conditions(folder: Path, name: str, seconds: int, label_seconds: int) -> tuple[str, ...]:
    paths = [
        path
        for path in folder.glob("labels/*")
        if path.stem in (name, f"{name}_labels") and path.suffix in (".npy", ".txt", ".csv")
    ]
    if len(paths) != 1:
        raise InputError(f"Expected one label file such as labels/{name}.npy; found {len(paths)}.")
    path = paths[0]
    try:
        labels = np.load(path) if path.suffix == ".npy" else np.loadtxt(path, delimiter=",")
    except (ValueError, EOFError) as error:
        raise InputError(f"Cannot read labels from {path}: {error}") from error
    labels = labels.ravel()
    if unknown := set(labels.tolist()) - set(CONDITIONS):
        raise InputError(f"{path} has labels other than 0, 1 and -1: {sorted(unknown)}.")
    if label_seconds < 1 or len(labels) != seconds // label_seconds:
        raise InputError(
            f"{path} has {len(labels)} labels for {seconds} s of signal, which does not fit "
            f"label_seconds={label_seconds}."
        )
    conditions = tuple(CONDITIONS[int(label)] for label in labels for _ in range(label_seconds))
    return conditions + (UNLABELLED,) * (seconds - len(conditions))
