"""Every constant of the rules: its values by date, its source, and the range that an override may take."""

from dataclasses import dataclass, field
from typing import Literal

CLP = "Credit Limit Procedures"
POLR = "PoLR Cost Procedures"
SHORTENED_CYCLE = "2026-08-09"


@dataclass(frozen=True)
class Definition:
    meaning: str
    source: str
    status: Literal["sourced", "unconfirmed", "choice"]
    value: float
    low: float
    high: float
    changes: dict[str, float] = field(default_factory=dict)  # the date in force, and the value from then
    whole: bool = False
    regional: bool = False


PARAMETERS: dict[str, Definition] = {
    "gst": Definition("GST on energy", f"{CLP} 7", "sourced", 0.1, 0, 1, regional=True),
    "scada_factor": Definition(
        "Scales a unit's SCADA to its meter", "Settlement Estimates Policy 6.2", "unconfirmed", 1, 0, 2, regional=True
    ),
    "like_day_factor_min": Definition("Least regional or TNI factor", "", "choice", 0.25, 0, 1),
    "like_day_factor_max": Definition("Greatest regional or TNI factor", "", "choice", 4, 1, 100),
    "like_day_weeks": Definition(
        "Weeks searched when the like-day has no metering", "", "choice", 8, 0, 26, whole=True
    ),
    "preliminary_days": Definition(
        "Business days to the preliminary statement", "", "unconfirmed", 5, 1, 60, {SHORTENED_CYCLE: 3}, whole=True
    ),
    "final_days": Definition(
        "Business days to the final statement", "", "unconfirmed", 18, 1, 60, {SHORTENED_CYCLE: 7}, whole=True
    ),
    "payment_days": Definition("Business days to payment", "", "sourced", 20, 1, 60, {SHORTENED_CYCLE: 9}, whole=True),
    "payment_hour": Definition("Hour in Sydney at which payment clears", "", "unconfirmed", 10.5, 0, 24),
    "assume_paid": Definition("A period with no payment row is paid when due", "", "choice", 1, 0, 1, whole=True),
    "warning_share": Definition("Margin, as a share of the trading limit, that warns", "", "choice", 0.2, 0, 1),
    "review_days": Definition("Days of accrued liabilities averaged", f"{CLP} 9.5.1", "sourced", 21, 1, 90, whole=True),
    "osl_step": Definition("OSL and PM are rounded up to this", f"{CLP} 10.1(c)", "sourced", 1000, 1, 1e7),
    "mcl_small_step": Definition("A small MCL is rounded up to this", f"{CLP} 10.1(b)", "sourced", 10_000, 1, 1e7),
    "mcl_large_step": Definition("A large MCL is rounded up to this", f"{CLP} 10.1(b)", "sourced", 100_000, 1, 1e7),
    "mcl_large_above": Definition("An MCL is large above this", f"{CLP} 10.1(b)", "sourced", 250_000, 0, 1e9),
    "t_osl": Definition(
        "Days that an OSL covers; no figure uses it yet", f"{CLP} 5", "sourced", 35, 1, 120, whole=True
    ),
    "polr_window_days": Definition("Days in the baseline window", f"{POLR} 4.7.1(c)", "sourced", 45, 1, 90, whole=True),
    "polr_usual_days": Definition("Days in a full baseline", f"{POLR} 4.7.1(e)(i)", "sourced", 10, 1, 60, whole=True),
    "polr_least_days": Definition("Fewest days in a baseline", f"{POLR} 4.7.1(e)(ii)", "sourced", 5, 1, 60, whole=True),
    "polr_rank_by_region": Definition(
        "Top-up days rank by the region's demand, not the point's", "", "choice", 0, 0, 1, whole=True
    ),
    "polr_adjustment_hours": Definition(
        "Length of the adjustment window", f"{POLR} 4.7.2(b)", "sourced", 3, 1, 12, whole=True
    ),
    "polr_adjustment_lead_hours": Definition(
        "From the adjustment window to the first compliance interval",
        f"{POLR} 4.7.2(b)",
        "sourced",
        1,
        0,
        12,
        whole=True,
    ),
    "polr_debt_cap": Definition("Greatest PoLR debt of one entity", f"{POLR} 6(a)", "sourced", 100_000_000, 0, 1e10),
    "polr_invoice_days": Definition(
        "Fewest days to pay an invoice", f"{POLR} 7.2(b)", "sourced", 30, 0, 365, whole=True
    ),
    "polr_interest_year_days": Definition("Days in a year of simple interest", "", "unconfirmed", 365, 360, 366),
    "polr_rebate_threshold": Definition("Least recovery that is rebated", f"{POLR} 7.3(b)", "sourced", 5000, 0, 1e9),
    "outage_least_base_share": Definition(
        "A base interval's net value, as a share of its gross, below which it is not scaled", "", "choice", 0.01, 0, 1
    ),
    "outage_balance_tolerance": Definition("Dollars by which a balanced base week may be out", "", "choice", 1, 0, 1e6),
}


def check_parameter(name: str, value: float, region: str | None) -> None:
    definition = PARAMETERS[name]
    if not definition.low <= value <= definition.high or (definition.whole and value % 1):
        kind = "a whole number" if definition.whole else "a number"
        raise ValueError(f"{name} cannot be {value:g}. Give {kind} from {definition.low:g} to {definition.high:g}")
    if region and not definition.regional:
        raise ValueError(f'{name} is the same in every region. Leave "region" empty')
