from prudentials.events.actions.call_actions import IssueNotice
from prudentials.market_time import SLOT
from prudentials_services.app.replay import Files, replay_settings, replayed
from tests.cli import prudentials
from tests.system.test_commands import MONDAY, write_market


def test_an_export_saved_from_a_running_system_is_reproduced_after_it_has_gone(tmp_path, redis_url):
    files, file = write_market(tmp_path / "market", MONDAY, MONDAY + 12 * SLOT), tmp_path / "notice.json"
    with replayed(Files([files], None, replay_settings(redis_url))) as (running, _):
        (raised,) = running.views.call_notices.every()
        running.publisher.publish(
            IssueNotice(id="a", by="officer-1", reason="Due", company_id="ACME", notice_id=raised.id)
        )
        running.wait_drained()
        (issued,) = running.views.call_notices.every()
        export = "notice", "export", raised.id, file, "--redis", redis_url, "--namespace", running.settings.namespace
        prudentials(*export)
        assert "Give a new file" in prudentials(*export, status=2)
    answer = prudentials("notice", "reproduce", file, "--sha256", issued.issue.export_sha256, "--json")
    # $1,100 against a trading limit of $1,000
    assert (answer["stage"], answer["sha256_matches"], answer["reproduced"]["call_amount"]) == ("issued", True, 100)
