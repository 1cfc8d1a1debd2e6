"""How much security can go back to a company."""

from prudentials.money import Dollars, to_cent
from prudentials.rules.breach import trading_margin


def returnable(trading_limit: Dollars | None, outstandings: Dollars) -> Dollars:
    """Give the most security that can be returned without causing a breach (Credit Limit Procedures 9.4.11).

    A company with no limit keeps enough to cover its debt (a choice).

    >>> returnable(100, 70), returnable(100, 130), returnable(None, -25)
    (30.0, 0, 25.0)
    """
    return max(0, trading_margin(trading_limit or 0, outstandings))


def spare_support(credit_support: Dollars, mcl: Dollars) -> Dollars:
    """Spare credit support is what lies above the MCL, which is the least that must stay lodged (NER 3.3.5).

    >>> spare_support(120, 100), spare_support(80, 100)
    (20.0, 0)
    """
    return max(0, to_cent(credit_support - mcl))
