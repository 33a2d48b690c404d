"""Four hospitals' patients: the Heart Disease data of Janosi, Steinbrunn, Pfisterer and Detrano."""

import pandas as pd

from batchcheck_book.datasets.registry import fetch

HOSPITALS = {
    "Cleveland": "cleveland",
    "Budapest": "hungarian",
    "Zurich": "switzerland",
    "Long Beach": "va",
}
COLUMNS = {
    0: "age",
    3: "blood_pressure",
    4: "cholesterol",
    7: "peak_heart_rate",
    9: "st_depression",
}
DIAGNOSIS = 13


def load_heart() -> pd.DataFrame:
    """Return each patient's ``hospital``, whether they have ``disease``, and five measurements.

    A measurement that was not made is NaN. A patient is named by hospital and row, from 1.
    """
    tables = []
    for hospital, file in HOSPITALS.items():
        path = fetch(f"heart/processed.{file}.data")
        # Only Cleveland's file has no header.
        rows = pd.read_csv(path, header=None, skiprows=int(file != "cleveland"), na_values="?")
        table = rows[list(COLUMNS)].rename(columns=COLUMNS).astype(float)
        table = table.assign(hospital=hospital, disease=rows[DIAGNOSIS] > 0)
        tables.append(table.set_axis([f"{hospital} {row + 1}" for row in rows.index]))
    return pd.concat(tables)
