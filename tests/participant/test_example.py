"""The invented participant's files suit a live system on whatever day they are written."""

import pytest

from prudentials.errors import RefusedError
from prudentials.formats.loading import read_paths
from prudentials.market_time import HOUR, instant
from prudentials.rules import readiness
from prudentials.rules.reconciling.assessments import against_aemo
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.reports.treasury import our_ledger
from prudentials.state.views import Views
from prudentials_services.cli.start import files
from tests.chain import Chain


def test_the_example_is_live_complete_and_reconciled_for_a_day(tmp_path, monkeypatch):
    today = "2027-01-03 00:32"  # a Sunday after holidays, before that night's estimate run
    with monkeypatch.context() as patch:
        patch.setattr(files.time, "time", lambda: instant(today))
        files.example_command("participant", tmp_path)
    with read_paths([tmp_path]) as batch:
        chain = Chain(("sequencer", "estimator", "ledger"), now=instant(today) + 60).load(list(batch.messages()))
    chain.wait_until(instant(today) + 23 * HOUR)
    views = Views.over(chain.states)
    position, tick, credit = chain.position("MADEUP"), views.tick, CreditFacts().read(views.ledger)
    assert (tick.history, tick.end > instant(today) + 22 * HOUR) == (False, True)
    assert (position.status, position.caveats, position.unconfirmed) == ("ok", [], 0)
    assert [*readiness.incomplete([position], tick), *readiness.problems(views.problems)] == []
    latest = against_aemo(our_ledger(views, credit, credit.company("MADEUP")), days=1)[-1].difference
    assert (latest.is_material, latest.opening_from, latest.causes["unexplained"]) == (False, None, 0)


@pytest.mark.parametrize(("name", "as_at"), [("market", "2027-01-01"), ("participant", "2020-01-01")])
def test_a_time_that_an_example_cannot_end_at_is_refused(tmp_path, name, as_at):
    with pytest.raises(RefusedError, match="--as-at"):
        files.example_command(name, tmp_path, as_at)
