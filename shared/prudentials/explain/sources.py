"""The levels of the estimate hierarchy, in words."""

from prudentials.rules.energy.hierarchy import Source

SOURCE_NAMES = {
    Source.ACTUAL: "actual metering",
    Source.SCADA: "SCADA",
    Source.MDP_ESTIMATE: "MDP estimate",
    Source.MSATS_ESTIMATE: "MSATS estimate",
    Source.LIKE_DAY_TNI: "like-day × TNI factor",
    Source.LIKE_DAY_REGRESSION: "like-day × refined regional factor",
    Source.LIKE_DAY_REGIONAL: "like-day × regional factor",
    Source.MISSING: "no source",
}


def level_of(source: Source) -> str:
    """
    >>> level_of(Source.SCADA), level_of(Source.MISSING)
    ('Level 2: SCADA', 'No source')
    """
    return "No source" if source == Source.MISSING else f"Level {source.value}: {SOURCE_NAMES[source]}"
