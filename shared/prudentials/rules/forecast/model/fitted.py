"""The price model's constants, as `benchmarks/forecast_fit.py` wrote them."""

from prudentials.rules.forecast.model.constants import Constants, DailyConstants, EvidenceConstants

FITTED = Constants(
    DailyConstants(
        memory=0.929,
        last_day=0.747,
        fade=0.821,
        last_hours=0.28,
        recent_spikes=0.764,
        rest_day=0.962,
        width=1.12,
        gap_width=0.357,
        shift=-0.0392,
        skew=0.0661,
        passing=0.366,
        lasting=0.183,
        nsw_spikes=0.914,
        qld_spikes=0.845,
        sa_spikes=0.48,
        tas_spikes=0.55,
        vic_spikes=0.508,
    ),
    EvidenceConstants(
        weight=0.703,
        half_weight_hours=43.3,
        narrowing=0.68,
        carry=0.9,
        spike_share=0.0192,
    ),
)
