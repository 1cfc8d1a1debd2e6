"""A report of the market as the sheets of a workbook: the daily assessment sheet, or the month-end pack."""

from dataclasses import replace
from datetime import timedelta

from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import Review
from prudentials.events.positions.published import Position
from prudentials.formats.flattening import sheets_of
from prudentials.formats.writing import Cell, OutputSheet
from prudentials.market_time import show_time
from prudentials.money import to_dollars, total_micro
from prudentials.rules.parameter_history import ParameterValue
from prudentials_services.app.credit.audit import AuditRow
from prudentials_services.app.positions.past import MarketReport, ReportedNotice, Signature


def unsigned_days(report: MarketReport) -> int:
    days = {report.first_day + timedelta(n) for n in range((report.last_day - report.first_day).days + 1)}
    return len(days - {each.day for each in report.sign_offs})


def _summary(report: MarketReport, issuer: str) -> OutputSheet:
    positions, as_at = report.positions, show_time(report.as_at)
    rows: list[list[Cell]] = [
        ["First day", report.first_day],
        ["Last day", report.last_day],
        ["Companies", len(positions)],
        ["In breach", sum(each.status == "breach" for each in positions)],
        ["With figures in doubt", sum(bool(each.caveats) for each in positions)],
        ["Owed to the market, $", to_dollars(total_micro(max(each.outstandings, 0) for each in positions))],
        ["Over their limits, $", to_dollars(total_micro(max(-(each.trading_margin or 0), 0) for each in positions))],
        ["Credit support, $", to_dollars(total_micro(each.credit_support for each in positions))],
        ["Security deposits, $", to_dollars(total_micro(each.sda for each in positions))],
        ["Call notices", len(report.notices)],
        ["Actions", len(report.actions)],
        ["Put to a second officer", len(report.approvals)],
        ["Days not signed off", unsigned_days(report)],
        ["SHA-256 of the positions", report.sha256],
        ["Software", report.software],
    ]
    notes = [
        f"{issuer}: prudential assessment" if issuer else "Prudential assessment",
        f"Positions and parameters are as they were known at {as_at}. Times are market time (UTC+10).",
        "Notices, reviews, defaults, actions and sign-offs are those of these days, each as it stands now.",
        f"To open a figure: prudentials explain --company ID --as-at {as_at.replace(' ', 'T')}",
    ]
    return OutputSheet("Summary", ["Item", "Value"], rows, notes)


def _positions(positions: list[Position]) -> list[OutputSheet]:
    """Put each position's caveats beside its figures, since a sheet is read without the console's banners."""
    first, *details = sheets_of("Positions", positions, Position)
    rows = [[*row, " ".join(each.caveats)] for row, each in zip(first.rows, positions, strict=True)]
    return [replace(first, columns=[*first.columns, "caveats"], rows=rows), *details]


def _actions(name: str, rows: list[AuditRow]) -> list[OutputSheet]:
    """Leave out a determination's working, which is long. Its figures are in the summary."""
    plain = [{key: it for key, it in row.details.items() if not isinstance(it, dict | list)} for row in rows]
    return sheets_of(
        name, (row.model_copy(update={"details": it}) for row, it in zip(rows, plain, strict=True)), AuditRow
    )


def report_sheets(report: MarketReport, issuer: str = "") -> list[OutputSheet]:
    return [
        _summary(report, issuer),
        *_positions(report.positions),
        *sheets_of("Notices", report.notices, ReportedNotice),
        *sheets_of("Reviews", report.reviews, Review),
        *sheets_of("Defaults", report.defaults, Default),
        *_actions("Actions", report.actions),
        *_actions("Approvals", report.approvals),
        *sheets_of("Parameters", report.parameters, ParameterValue),
        *sheets_of("Sign-offs", report.sign_offs, Signature),
    ]
