"""Every constant of the rules: its values by date, its source, and the range that an override may take."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

CLP = "Credit Limit Procedures"
POLR = "PoLR Cost Procedures"
SHORTENED_CYCLE = "2026-08-09"
SHORTER_OSL = "2026-12-11"  # when version 10.1 of the Credit Limit Procedures took effect
_JULYS = [f"{year}-07-01" for year in range(2022, 2027)]
_PRICE_CAPS = dict[str, float](zip(_JULYS, (15_500, 16_600, 17_500, 20_300, 23_200), strict=True))
_THRESHOLDS = dict[str, float](zip(_JULYS, (1_398_100, 1_490_200, 1_573_700, 1_823_600, 2_225_900), strict=True))


def _phased_in(first: int, last: int) -> dict[str, float]:
    """Give each billing period of the shortened cycle one business day fewer than the one before, down to `last`.

    >>> _phased_in(11, 9)
    {'2026-08-09': 11, '2026-08-16': 10, '2026-08-23': 9}
    """
    start = date.fromisoformat(SHORTENED_CYCLE)
    return {str(start + timedelta(weeks=week)): first - week for week in range(first - last + 1)}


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
        "Business days to the final statement", "", "unconfirmed", 18, 1, 60, _phased_in(16, 7), whole=True
    ),
    "payment_days": Definition("Business days to payment", "", "sourced", 20, 1, 60, _phased_in(18, 9), whole=True),
    "payment_hour": Definition("Hour in Sydney at which payment clears", "", "unconfirmed", 10.5, 0, 24),
    "assume_paid": Definition(
        "Whether a week with no payment row is paid when due. Unless overridden, a live debt waits to be confirmed",
        "",
        "choice",
        1,
        0,
        1,
        whole=True,
    ),
    "warning_share": Definition("Margin, as a share of the trading limit, that warns", "", "choice", 0.2, 0, 1),
    "cash_limit": Definition(
        "Most cash that counts as a company's credit support", "", "sourced", 0, 0, 1e10, {"2026-11-01": 20_000_000}
    ),
    "gst_on_fees": Definition("GST is added to AEMO's market fees", "", "unconfirmed", 1, 0, 1, whole=True),
    "charge_days": Definition("Settled days behind an estimate of fees", "", "choice", 28, 1, 90, whole=True),
    "expiry_warning_days": Definition(
        "Days' warning that a guarantee will expire", "", "choice", 21, 1, 180, whole=True
    ),
    "issuer_share": Definition("Most of all credit support to hold from one issuer", "", "choice", 0.25, 0, 1),
    "worsening_quiet_minutes": Definition(
        "Least time between alerts that one breach has grown", "", "choice", 30, 1, 1440
    ),
    "deadline_warning_hours": Definition("Hours' warning of a call notice's deadline", "", "choice", 2, 0, 72),
    "call_cutoff_hour": Definition(
        "Hour in Sydney after which a call notice counts from the next business day", "", "unconfirmed", 14, 0, 24
    ),
    "call_deadline_hour": Definition("Hour in Sydney by which a call notice is met", "", "unconfirmed", 11, 0, 24),
    "worsening_share": Definition("A material worsening, as a share of the limit", "", "choice", 0.1, 0, 100),
    "worsening_floor": Definition("The least material worsening, in dollars", "", "choice", 10_000, 0.01, 1e9),
    "review_days": Definition("Days of accrued liabilities averaged", f"{CLP} 9.5.1", "sourced", 21, 1, 90, whole=True),
    "osl_step": Definition("OSL and PM are rounded up to this", f"{CLP} 10.1(c)", "sourced", 1000, 1, 1e7),
    "mcl_small_step": Definition("A small MCL is rounded up to this", f"{CLP} 10.1(b)", "sourced", 10_000, 1, 1e7),
    "mcl_large_step": Definition("A large MCL is rounded up to this", f"{CLP} 10.1(b)", "sourced", 100_000, 1, 1e7),
    "mcl_large_above": Definition("An MCL is large above this", f"{CLP} 10.1(b)", "sourced", 250_000, 0, 1e9),
    "t_osl": Definition("Days that an OSL covers", f"{CLP} 3.2", "sourced", 35, 1, 120, {SHORTER_OSL: 21}, whole=True),
    "t_rp": Definition("Days in the reaction period", f"{CLP} 3.3", "sourced", 7, 1, 60, whole=True),
    "saps_counted": Definition("SAPS energy counts", f"{CLP} 5", "sourced", 0, 0, 1, {"2023-05-30": 1}, whole=True),
    "full_offset_allowed": Definition(
        "Full offset can apply", f"{CLP} 4.3.5(a)", "sourced", 0, 0, 1, {"2017-11-30": 1}, whole=True
    ),
    "election_days": Definition("Business days to elect an offset", f"{CLP} 4.3.5", "sourced", 10, 0, 60, whole=True),
    "limit_notice_days": Definition("Business days' notice of limits", f"{CLP} 11.2", "sourced", 1, 1, 60, whole=True),
    "praf_load": Definition("PRAF for load with no data", f"{CLP} 9.4.8(d)", "sourced", 1.05, 0, 10),
    "praf_generation": Definition("PRAF for generation with no data", f"{CLP} 9.4.8(d)", "sourced", 0.95, 0, 10),
    "ex_ante_limited_days": Definition(
        "Business days ahead that credit is kept, limited offset", "PM offsets 3.2", "sourced", 7, 1, 40, whole=True
    ),
    "ex_ante_full_days": Definition(
        "Business days ahead that credit is kept, full offset", "PM offsets 3.2", "sourced", 14, 1, 40, whole=True
    ),
    "debit_days": Definition("Days of debit reallocations", f"{CLP} 9.4.6(h)", "sourced", 28, 1, 90, whole=True),
    "cap_value_low": Definition("The least cap value", f"{CLP} 9.4.6(f)", "sourced", 100, 1, 100_000),
    "cap_value_middle": Definition("The middle cap value", f"{CLP} 9.4.6(f)", "sourced", 200, 1, 100_000),
    "cap_value_high": Definition("The greatest cap value", f"{CLP} 9.4.6(f)", "sourced", 300, 1, 100_000),
    "metered_days": Definition("Days of metering that represent a season", "", "choice", 28, 1, 90, whole=True),
    "recent_days": Definition("Latest days of metering used in its place", "", "choice", 35, 1, 120, whole=True),
    "material_share": Definition("A change in volume beyond this share is material", "", "choice", 0.2, 0, 1),
    "generator_osl_per_mw": Definition("A new generator's OSL a MW", f"{CLP} 10.2.1(c)", "sourced", 2000, 0, 1e7),
    "generator_pm_per_mw": Definition("A new generator's PM a MW", f"{CLP} 10.2.1(c)", "sourced", 500, 0, 1e7),
    "house_load_share": Definition("A new generator's load", f"{CLP} 10.2.1, note 15", "sourced", 0.02, 0, 1),
    "customer_least_osl": Definition("A new customer's least OSL", f"{CLP} 10.2.1(c)", "sourced", 8000, 0, 1e9),
    "customer_least_pm": Definition("A new customer's least PM", f"{CLP} 10.2.1(c)", "sourced", 2000, 0, 1e9),
    "customer_default_osl": Definition("A new customer's OSL, no data", f"{CLP} 10.2.1(d)", "sourced", 80_000, 0, 1e9),
    "customer_default_pm": Definition("A new customer's PM, no data", f"{CLP} 10.2.1(d)", "sourced", 20_000, 0, 1e9),
    "bidirectional_band_mw": Definition("Width of a capacity band", f"{CLP} 10.2.2(a)", "sourced", 100, 1, 10_000),
    "bidirectional_band_osl": Definition("OSL for each band", f"{CLP} 10.2.2(a)", "sourced", 8000, 0, 1e9),
    "bidirectional_band_pm": Definition("PM for each band", f"{CLP} 10.2.2(a)", "sourced", 2000, 0, 1e9),
    "bidirectional_share": Definition("Flows this close are bidirectional", f"{CLP} 10.2.2(b)", "sourced", 0.3, 0, 1),
    "mnsp_pm_share": Definition("An MNSP's PM, as a share of its OSL", f"{CLP} 10.3(a)", "sourced", 0.2, 0, 1),
    "drsp_osl": Definition("A DRSP's OSL", f"{CLP} 10.4(a)", "sourced", 8000, 0, 1e9),
    "drsp_pm": Definition("A DRSP's PM", f"{CLP} 10.4(a)", "sourced", 2000, 0, 1e9),
    "carbon_mainland": Definition(
        "$/MWh taken off mainland prices", f"{CLP} 9.1", "sourced", 0, 0, 1000, {"2012-07-01": 21, "2014-07-01": 0}
    ),
    "carbon_tasmania": Definition(
        "$/MWh taken off Tasmanian prices", f"{CLP} 9.1", "sourced", 0, 0, 1000, {"2012-07-01": 12, "2014-07-01": 0}
    ),
    "load_weight": Definition("Weight of the latest season's load", f"{CLP} 9.2.1(c)", "sourced", 0.7, 0, 1),
    "price_weight": Definition("Weight of the latest season's price", f"{CLP} 9.2.2(b)", "sourced", 0.2, 0, 1),
    "volatility_weight": Definition("Weight of the latest volatility", f"{CLP} 9.3.4(c)", "sourced", 0.2, 0, 1),
    "yearly_change": Definition("Most that a price or factor moves a year", f"{CLP} 9.2.2(b)", "sourced", 0.2, 0, 10),
    "volatility_percentile": Definition(
        "Percentile of purchases that sets volatility", f"{CLP} 9.3.4(b)", "choice", 98, 50, 100, regional=True
    ),
    "season_coverage": Definition("Share of its intervals that makes a season whole", "", "choice", 0.98, 0.1, 1),
    "prudential_standard": Definition("The probability of exceedance", "NER 3.3.4A", "sourced", 0.02, 0, 1),
    "falling_days": Definition(
        "Days of falls for a further review", f"{CLP} 9.5.2(c)", "sourced", 7, 1, 60, whole=True
    ),
    "limit_warning_days": Definition("Days' warning of a review or new season", "", "choice", 28, 0, 90, whole=True),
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
    # The forecast and its stresses. Years before 2021-22 take that year's cap and threshold.
    "market_price_cap": Definition("Highest spot price, $/MWh", "NER 3.9.4", "sourced", 15_100, 0, 1e5, _PRICE_CAPS),
    "cumulative_price_threshold": Definition(
        "Sum of seven days' five-minute prices", "NER 3.14.1", "sourced", 1_359_100, 0, 1e9, _THRESHOLDS
    ),
    "administered_price_cap": Definition(
        "Price past that threshold, $/MWh", "NER 3.14.1", "sourced", 300, 0, 1e5, {"2022-12-01": 600}
    ),
    "forecast_days": Definition("Days that a running system forecasts", "", "choice", 7, 1, 42, whole=True),
    "forecast_history_days": Definition("Days of history behind the paths", "", "choice", 35, 1, 56, whole=True),
    "forecast_confidence": Definition("Share of the paths that a deposit must cover", "", "choice", 0.9, 0.5, 0.999),
    "forecast_warning_hours": Definition("A breach forecast this near is warned of", "", "choice", 72, 0, 1008),
    "morning_hour": Definition("Hour in Sydney of the morning number", "", "choice", 8, 0, 23),
    "bank_lead_hours": Definition("Hours from ordering a deposit to its arrival", "", "choice", 2, 0, 120),
    "aemo_difference_share": Definition("Share of credit support by which AEMO may differ", "", "choice", 0.01, 0, 1),
    "aemo_difference_floor": Definition("Dollars by which AEMO may always differ", "", "choice", 1000, 0, 1e9),
    "aemo_assessment_hour": Definition("Hour in Sydney of AEMO's daily assessment", "", "sourced", 11.5, 0, 23),
}


def check_parameter(name: str, value: float, region: str | None) -> None:
    definition = PARAMETERS[name]
    if not definition.low <= value <= definition.high or (definition.whole and value % 1):
        kind = "a whole number" if definition.whole else "a number"
        raise ValueError(f"{name} cannot be {value:g}. Give {kind} from {definition.low:g} to {definition.high:g}")
    if region and not definition.regional:
        raise ValueError(f'{name} is the same in every region. Leave "region" empty')
