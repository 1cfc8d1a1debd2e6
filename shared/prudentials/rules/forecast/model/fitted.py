"""The price model's constants, as `benchmarks/forecast_fit.py` wrote them."""

from prudentials.rules.forecast.model.constants import Constants, DailyConstants, EvidenceConstants

FITTED = Constants(
    DailyConstants(
        memory=0.928,
        last_day=0.733,
        fade=0.796,
        last_hours=0.292,
        recent_spikes=0.772,
        rest_day=0.995,
        width=1.13,
        gap_width=0.328,
        shift=-0.0475,
        skew=0.0744,
        lasting=0.195,
        nsw_passing=0.377,
        qld_passing=0.372,
        sa_passing=0.205,
        tas_passing=0.43,
        vic_passing=0.322,
        nsw_spikes=0.886,
        qld_spikes=0.836,
        sa_spikes=0.771,
        tas_spikes=0.401,
        vic_spikes=0.541,
    ),
    EvidenceConstants(
        weight=0.711,
        half_weight_hours=41.1,
        narrowing=0.681,
        carry=0.9,
        spike_share=0.0192,
    ),
)
