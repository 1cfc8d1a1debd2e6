"""The plain tables."""

from typing import get_args

from prudentials.events.inputs import facts
from prudentials.events.inputs.aemo_facts import AemoFact
from prudentials.events.inputs.facilities import FacilityRow
from prudentials.formats.readings.interval_tables import read_metering, read_scada
from prudentials.formats.tables.table import Table

_ONLY_FROM_AEMO = get_args(AemoFact)
# In the order of publishing: a company's security is known before anything that makes it owe.
FACTS: tuple[type[facts.Fact], ...] = (
    facts.Participant,
    facts.Contact,
    facts.Parameter,
    facts.BillingDates,
    facts.Guarantee,
    facts.IssuerLimit,
    facts.Deposit,
    facts.Limits,
    facts.Election,
    facts.RegionalParameters,
    facts.RegionalProfile,
    facts.DailyEstimate,
    facts.Payment,
    facts.Statement,
    facts.Deregistration,
    facts.ReallocationPeriod,
    facts.Reallocation,
    facts.OtherAmount,
    FacilityRow,
    facts.Point,
    *_ONLY_FROM_AEMO,
)

TABLES = (
    *(Table.of(model.model_fields["table"].default, model) for model in FACTS if model not in _ONLY_FROM_AEMO),
    Table(
        "metering",
        ("point_id", "interval_end"),
        ("consumed_mwh", "sent_out_mwh", "ufe_mwh", "quality", "minutes", "known_at"),
        read_metering,
    ),
    Table("scada", ("scada_id", "interval_end", "mw"), ("minutes", "known_at"), read_scada),
)
