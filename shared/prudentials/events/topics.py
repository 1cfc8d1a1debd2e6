"""The topics, what each may carry, and which service reads and writes which."""

from dataclasses import dataclass

from prudentials.events.actions.kinds import ACTION_KINDS, Decided, Referral
from prudentials.events.control import Barrier, Intake, Receipt, Survey, Tick, Trim, Void
from prudentials.events.dead_letters import DeadLetter, LetterAlarm, LetterDecision
from prudentials.events.inputs.entries import Entries
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.readings import Channel, Demand, Metering, MeterTotals, Prices, Scada
from prudentials.events.message import Message, Part
from prudentials.events.meters.messages import MeterCounts, MeterDelivery, MeterRemarks, RoundEnded
from prudentials.events.notices.advice import Advice
from prudentials.events.notices.notice import Notice
from prudentials.events.positions.energy import Energy, Gaps
from prudentials.events.positions.news import NEWS_FOR_CALLS, LimitChecks
from prudentials.events.positions.published import Positions, Reassessed

PRICES, SCADA, METERING, CREDIT = "market.prices", "market.scada", "market.metering", "market.credit"
ACTIONS = "desk.actions"
JOURNAL, ENERGY, POSITIONS, NOTICES = "journal", "energy", "positions", "notices"
DEAD_LETTERS = "dead-letters"
COMMITS = "commits"  # on Kafka only: the sequencer's commits, until they are archived

# In the order in which a load is published.
MARKET_TOPICS = (CREDIT, PRICES, SCADA, METERING)
PUBLIC_TOPICS = (*MARKET_TOPICS, ACTIONS)

# Every service passes these on, down to the end of the chain.
PASSED_ON = (Trim, LetterDecision, LetterAlarm)
_BETWEEN_SERVICES = (*PASSED_ON, Part)

CARRIES: dict[str, tuple[type[Message], ...]] = {
    PRICES: (Prices, Demand, PriceForecast, Barrier, Survey),
    SCADA: (Scada, Barrier, Survey),
    METERING: (Metering, Channel, MeterDelivery, MeterTotals, MeterCounts, MeterRemarks, RoundEnded, Barrier, Survey),
    CREDIT: (Facts, Receipt, Barrier, Intake),
    ACTIONS: (*ACTION_KINDS, Advice, Trim, LetterDecision),
    JOURNAL: (
        Entries,
        Prices,
        Demand,
        PriceForecast,
        Scada,
        Metering,
        Channel,
        MeterTotals,
        MeterDelivery,  # which waits in the sequencer until it is known, and goes no further
        Facts,
        Receipt,
        Void,
        Decided,
        Advice,
        Tick,
        *_BETWEEN_SERVICES,
    ),
    ENERGY: (Prices, Facts, Entries, Energy, Gaps, Void, Decided, Advice, Tick, *_BETWEEN_SERVICES),
    POSITIONS: (Positions, Reassessed, Referral, Advice, *NEWS_FOR_CALLS, LimitChecks, *_BETWEEN_SERVICES),
    NOTICES: (Notice, Referral, *_BETWEEN_SERVICES),
    DEAD_LETTERS: (DeadLetter,),
}


@dataclass(frozen=True)
class Wiring:
    reads: tuple[str, ...]
    writes: str | None


# Upstream first.
CHAIN: dict[str, Wiring] = {
    "sequencer": Wiring(PUBLIC_TOPICS, JOURNAL),
    "estimator": Wiring((JOURNAL,), ENERGY),
    "ledger": Wiring((ENERGY,), POSITIONS),
    "calls": Wiring((POSITIONS,), NOTICES),
    "reviews": Wiring((POSITIONS,), NOTICES),
    "alerts": Wiring((NOTICES,), None),
}


def readers_of(topic: str | None) -> list[str]:
    return [name for name, wiring in CHAIN.items() if topic in wiring.reads]


def public_topic_for(message: Message) -> str:
    if isinstance(message, Barrier | Survey):
        return message.topic
    return next(topic for topic in PUBLIC_TOPICS if isinstance(message, CARRIES[topic]))
