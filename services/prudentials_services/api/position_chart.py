"""A company's outstandings against its trading limit and credit support, as they were published."""

from collections.abc import Sequence

from markupsafe import Markup

from prudentials.market_time import Instant
from prudentials.records.forecasts import ForecastRecord
from prudentials.records.history import HistoryRecord
from prudentials_services.api.charts import Mark, Series, line_chart
from prudentials_services.api.context import Context
from prudentials_services.api.forecast_chart import with_forecast


def position_chart(
    context: Context, company_id: str, start: Instant, marks: Sequence[Mark] = (), small: bool = False
) -> Markup:
    """A `small` one leaves out credit support, and shows only the range that the figures cover."""
    history = HistoryRecord(context.state("ledger")).of(company_id, start=start).thinned(240 if small else 780)
    # The forecast takes no more of the width than the past does.
    ahead = 2 * int(history.times[-1]) - start if len(history.times) else start
    series = [
        *with_forecast(
            Series("Outstandings", history.times, history.outstandings, fill=True),
            Series("Trading limit", history.times, history.trading_limit, "critical", step=True),
            None if small else ForecastRecord(context.state("forecast")).band(company_id),
            ahead,
        ),
        Series("Credit support", history.times, history.credit_support, "quiet", step=True, dashed=True),
    ]
    title = f"Outstandings of {company_id} against its trading limit"
    return line_chart(title, series[:2] if small else series, marks, 130 if small else 270, from_zero=not small)
