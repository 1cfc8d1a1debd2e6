"""The rule behind each kind of line, and the levels of the estimate hierarchy in words."""

from prudentials.rules.energy.hierarchy import Source

OUTSTANDINGS = "NER 3.3.9"
TRADING_LIMIT = "NER 3.3.10"
PRUDENTIAL_MARGIN = "NER 3.3.8"
REALLOCATION = "NER 3.15.11"
POLR = "NER 3.15.9A"
ESTIMATES = "Settlement Estimates Policy 6.2"
UFE = "Settlement Estimates Policy 6.1"
ESTIMATED_STATEMENT = "Settlement Estimates Policy 5"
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
