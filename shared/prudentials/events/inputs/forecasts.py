"""AEMO's forecasts of price. They feed only the forecast, and are never taken for prices."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from prudentials.events.fields import MAX_PRICE, Time
from prudentials.events.matrix import Decimals
from prudentials.events.message import Input
from prudentials.market_time import DAY, MINUTE, Instant
from prudentials.regions import Region

Run = Literal["pd7day", "predispatch", "p5min"]
# Where they overlap, a later kind here prevails.
RUN_NAMES: dict[Run, str] = {"pd7day": "PD7DAY", "predispatch": "PREDISPATCH", "p5min": "P5MIN"}
MAX_RUN_DAYS = 9


class PriceForecast(Input):
    """One run of P5MIN, PREDISPATCH or PD7DAY: a row for each region, and a column for each interval."""

    type: Literal["price_forecast"] = "price_forecast"
    run: Run
    issued_at: Time = Field(description="When AEMO made it.")
    regions: list[Region] = Field(min_length=1)
    first_interval: Time = Field(description="The end of the interval in the first column.")
    minutes: Literal[5, 30]
    rrp: Decimals = Field(description="$/MWh, without GST.")

    @property
    def start(self) -> Instant:
        return self.first_interval - self.minutes * MINUTE

    @property
    def end(self) -> Instant:
        return self.start + self.minutes * MINUTE * int(self.rrp.shape[1])

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if not len(set(self.regions)) == len(self.regions) == len(self.rrp):
            raise ValueError("needs one row of prices for each region")
        if self.first_interval % (self.minutes * MINUTE):
            raise ValueError(f"needs a first interval that ends on a multiple of {self.minutes} minutes")
        if not 0 < self.end - self.start <= MAX_RUN_DAYS * DAY:
            raise ValueError(f"must cover from one interval to {MAX_RUN_DAYS} days")
        if (np.abs(self.rrp) > MAX_PRICE).any():
            raise ValueError(f"holds a price beyond ±{MAX_PRICE:,}. Check the unit")
        return self
