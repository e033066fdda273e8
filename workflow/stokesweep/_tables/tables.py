"""A campaign's folder, opened for analysis."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from stokesgmls._face import InvalidInput
from stokesweep._campaign.record import late_columns_of, read_record
from stokesweep._files import read_json
from stokesweep._tables.columns import MEASURED
from stokesweep._tables.csv_files import read_csv

PROVENANCE = "provenance.json"


class Tables:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = read_record(folder)
        self.axes: dict[str, list[str]] = self.record["axes"]
        self.disturbed, self.solver = late_columns_of(self.record)  # which older tables lack

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._frames[table]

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
        try:
            return {name: read_csv(self.folder / f"{name}.csv", self.solver) for name in MEASURED}
        except FileNotFoundError as error:
            raise InvalidInput(f"{error.filename}: is missing; run the campaign first") from None
