"""The price model's constants, as `benchmarks/forecast_fit.py` wrote them."""

from prudentials.rules.forecast.model.constants import Constants, DailyConstants, EvidenceConstants

FITTED = Constants(
    DailyConstants(50, 0.92, 0.7, 0.8, 0.24, 0.7, 0.8, 0.8, 0.3, -0.05, 0.15, 0.8, 0.4, 0.15),
    EvidenceConstants(0.6, 24, 0.5, 0.4, 0.5, 0.03),
)
