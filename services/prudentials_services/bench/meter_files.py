"""An invented retail market's meters table and NEM12 files, written quickly enough for millions of meters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prudentials.arrays import Ints
from prudentials.events.meters.blocks import Ids, Records, id_array, records
from prudentials.market_time import Day, date_of
from prudentials.rules.meters.slots import SLOTS

METERS_IN_A_POINT = 500  # as in the market, which has about 11 million in 20,000 points
_METERS_IN_A_FILE, _METERS_AT_ONCE = 25_000, 2500
_PROVIDERS = 4
_SOLAR_ONE_IN, _OTHER_DLF_ONE_IN = 10, 50
_MOST_WH = 9999
_KWH = id_array(f"{wh / 1000:.3f}," for wh in range(_MOST_WH + 1)).view("V6")
# One provider leaves off the zeros at the end of a value, so that its values are not all of one width.
_TRIMMED_KWH = id_array(f"{wh / 1000:g}," for wh in range(_MOST_WH + 1)).view("V6")
_HOURS = np.arange(SLOTS) / 12
_SHAPES = {
    "E1": (0.8 + 0.7 * np.exp(-((_HOURS - 18.5) ** 2) / 8)).astype(np.float32),
    "B1": (4 * np.maximum(0, np.cos((_HOURS - 12) * np.pi / 12))).astype(np.float32),
}


def _wh(rows: int, suffix: str, random: np.random.Generator) -> NDArray[np.int32]:
    usual = random.lognormal(3.8, 0.7, (rows, 1)).astype(np.float32)
    return np.asarray((random.random((rows, SLOTS), np.float32) + 0.5) * usual * _SHAPES[suffix], np.int32)


class InventedMeters:
    """Every meter has five-minute consumption, and one in ten has solar too. A file holds meters of every point."""

    def __init__(self, count: int, point_ids: Sequence[str], seed: int) -> None:
        self.count, self._seed, random = count, seed, np.random.default_rng(seed)
        self.nmis: Ids = (4_100_000_000 + random.permutation(count) * 7).astype("S10")
        self.points: Ids = id_array(point_ids)[random.permutation(count) % len(point_ids)]
        self.dlf = np.where(random.integers(_OTHER_DLF_ONE_IN, size=count) == 0, 1.0158, 1.0479)
        self.values = (count + len(range(0, count, _SOLAR_ONE_IN))) * SLOTS

    def write_table(self, path: Path) -> None:
        with path.open("wb") as file:
            file.write(b"meter_id,point_id,dlf\n")
            for top in range(0, self.count, _METERS_IN_A_FILE):
                some = slice(top, top + _METERS_IN_A_FILE)
                cells: dict[str, Any] = {
                    "point": self.points[some],
                    "second": b",",
                    "dlf": self.dlf[some].astype("S6"),
                    "end": b"\n",
                }
                file.write(records(meter=self.nmis[some], first=b",", **cells).tobytes().replace(b"\0", b""))

    def write_day(self, folder: Path, day: Day, meters: Ints | None = None, version: int = 0) -> list[Path]:
        """Write a day of all the meters, or of those at these places. Another `version` has other, later values."""
        folder.mkdir(parents=True, exist_ok=True)
        meters, paths = np.arange(self.count) if meters is None else meters, list[Path]()
        random, updated = (
            np.random.default_rng([self._seed, day, version]),
            f"{date_of(day + 1):%Y%m%d}{version:02}0000",
        )
        for number, own in enumerate(np.split(meters, range(_METERS_IN_A_FILE, len(meters), _METERS_IN_A_FILE))):
            paths.append(folder / f"{date_of(day)}-{version}-{number}.csv")
            with paths[-1].open("wb") as file:
                file.write(f"100,NEM12,{updated[:12]},MDP{number % _PROVIDERS + 1},NEMMCO\r\n".encode())
                for some in np.split(own, range(_METERS_AT_ONCE, len(own), _METERS_AT_ONCE)):
                    for suffix, places in (("E1", some), ("B1", some[some % _SOLAR_ONE_IN == 0])):
                        is_trimmed = number % _PROVIDERS == _PROVIDERS - 1
                        values = (_TRIMMED_KWH if is_trimmed else _KWH).take(
                            _wh(len(places), suffix, random), mode="clip"
                        )
                        text = self._records(places, suffix, day, updated, values).tobytes()
                        file.write(text.translate(None, b"\0") if is_trimmed else text)
                file.write(b"900\r\n")
        return paths

    def _records(self, places: Ints, suffix: str, day: Day, updated: str, values: NDArray[np.void]) -> Records:
        return records(
            start=np.full(len(places), b"200,"),
            nmi=self.nmis[places],
            channel=f",E1B1,1,{suffix},N1,01009,kWh,5,\r\n300,{date_of(day):%Y%m%d},".encode(),
            values=values,
            end=f"A,,,{updated},\r\n".encode(),
        )
