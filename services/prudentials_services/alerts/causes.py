"""Every kind of alert that this release raises, and its title."""

TITLES = {
    "breach": "Trading limit breached",
    "breach_worsened": "Breach has grown",
    "near_limit": "Near the trading limit",
    "deadline_near": "Call notice due soon",
    "deadline_missed": "Call notice deadline missed",
    "guarantee_expiring": "Guarantee expiring",
    "payment_overdue": "Payment overdue",
    "unassessed_debt": "Debt with no limits set",
    "stale_feed": "Stale feed",
    "held_data": "Data held for an officer",
    "incomplete_position": "Incomplete position",
    "quarantined": "Input quarantined",
    "approval_wanted": "Approval wanted",
    "inputs_revised": "Call notice's inputs revised",
    "response_voided": "Response to a call notice voided",
    "missed_payment": "Default on a payment",
    "payments_unconfirmed": "Payments to confirm",
    "default_step_voided": "Default's entry voided",
    "drawing": "Guarantee drawn",
    "suspension": "Company suspended",
    "default_cured": "Default cured",
    "review": "Credit limit review",
    "review_reopened": "Review reopened",
    "limits_determined": "Limits determined",
    "offset_elected": "Offset elected",
    "support_below_mcl": "Credit support below the MCL",
    "annual_review_due": "Annual review due",
    "offset_changed": "Offset changed",
    "season_limits_due": "Limits due for next season",
    "season_change_breach": "New limits risk a breach",
    "credit_not_kept_ahead": "Credit reallocations running out",
    "volumes_beyond_assumed": "New entrant's volumes have moved",
    "further_review_available": "Further review available",
    "deposit_releasable": "Deposit may be released",
    "breach_expected": "Breach expected",
    "breach_possible": "Breach possible",
    "breach_without_trading": "Payment or expiry would cause a breach",
    "morning_number": "Morning number",
}


def title_of(cause: str) -> str:
    """
    >>> title_of("near_limit"), title_of("something_new")
    ('Near the trading limit', 'Something new')
    """
    return TITLES.get(cause, cause.replace("_", " ").capitalize())
