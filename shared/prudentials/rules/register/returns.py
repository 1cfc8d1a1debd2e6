"""How much security can go back to a company."""

from prudentials.money import Dollars, to_cent


def required_support(osl: Dollars | None, pm: Dollars, mcl: Dollars | None) -> Dollars:
    """The MCL (Credit Limit Procedures 10). Limits that were typed in without one have OSL + PM."""
    return max(to_cent((osl or 0) + pm), 0) if mcl is None else mcl


def returnable(trading_limit: Dollars | None, outstandings: Dollars) -> Dollars:
    """The most that can be returned without causing a breach (Credit Limit Procedures 9.4.11).

    A company with no limit keeps enough to cover its debt (a choice).

    >>> returnable(100, 70), returnable(100, 130), returnable(None, -25)
    (30.0, 0, 25.0)
    """
    return max(0, to_cent((trading_limit or 0) - outstandings))


def spare_support(credit_support: Dollars, mcl: Dollars) -> Dollars:
    """The credit support above the MCL, which is the least that must stay lodged (NER 3.3.5).

    >>> spare_support(120, 100), spare_support(80, 100)
    (20.0, 0)
    """
    return max(0, to_cent(credit_support - mcl))
