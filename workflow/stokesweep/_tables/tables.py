"""A campaign's folder, opened for analysis."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from stokesgmls._face import InvalidInput
from stokesweep._campaign.record import late_columns_of, read_record
from stokesweep._files import read_json
from stokesweep._tables.columns import MEASURED, SEEK
from stokesweep._tables.csv_files import read_csv

PROVENANCE = "provenance.json"
DIMENSIONS = "measures/dimensions.json"  # for each table there, the columns of its coordinates
_INNER = {"levels": ["level"], "bodies": ["body"]}


class Tables:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = read_record(folder)
        self.axes: dict[str, list[str]] = self.record["axes"]
        self.disturbed, self.solver = late_columns_of(self.record)  # which older tables lack
        self.seek: dict[str, Any] | None = self.record.get("seek")
        self.arrays: dict[str, list[str]] = read_json(folder / DIMENSIONS) or {}

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._frames[table]

    def __contains__(self, table: str) -> bool:
        return table in self._frames

    def inner(self, table: str) -> list[str]:
        """The columns that tell a run's rows apart."""
        return (_INNER | self.arrays).get(table, [])

    def axes_of(self, table: str) -> dict[str, list[str]]:
        """A search has no row for each value of the key that it seeks."""
        sought = self.seek["key"] if self.seek and table == SEEK else None
        return {name: keys for name, keys in self.axes.items() if name != sought}

    def case_of(self, run: str) -> dict[str, Any]:
        return self.provenance[run]["case"]

    def without_folder(self, message: str) -> str:
        """Reports are published, and the publisher's folders mean nothing elsewhere."""
        return message.replace(f"{self.folder}/", "")

    @cached_property
    def provenance(self) -> dict[str, dict[str, Any]]:
        return read_json(self.folder / PROVENANCE)["runs"]

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        names = [*MEASURED, *self.arrays, *[SEEK] * bool(self.seek)]
        try:
            return {name: read_csv(self.folder / f"{name}.csv", self.solver) for name in names}
        except FileNotFoundError as error:
            raise InvalidInput(f"{error.filename}: is missing; run the campaign first") from None
