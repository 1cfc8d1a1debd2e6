"""The market's regions. Arrays with a row for each region follow this order."""

from typing import Literal, get_args

# SNOWY1 was abolished in 2008, but AEMO's registration history still names it.
Region = Literal["NSW1", "QLD1", "SA1", "TAS1", "VIC1", "SNOWY1"]
REGIONS: tuple[Region, ...] = get_args(Region)
REGION_ROW: dict[str, int] = {region: row for row, region in enumerate(REGIONS)}
STATE_OF: dict[str, str] = {region: region[:-1] for region in REGIONS} | {"SNOWY1": "NSW"}
