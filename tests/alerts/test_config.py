from pathlib import Path

import pytest

from prudentials.errors import RefusedError
from prudentials_services.alerts.config import read_setup
from prudentials_services.alerts.message import OutgoingAlert, compose_message
from prudentials_services.alerts.wording import TITLES, alert_for
from tests.alerts.alerting import breach

SECRET = "hunter2hunter2hunter2"
MAIL = f'[channels.desk]\nurl = "mailto://127.0.0.1:25?from=a@example.com&to=b@example.com&user=u&pass={SECRET}"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "alerts.toml").write_bytes(text.encode(encoding))
        return read_setup(path)

    return read


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"[channels.desk]\nurl = {SECRET}", "alerts.toml line 2 is not TOML"),
        (f'[channels.desk]\nurl = "nonsense://{SECRET}"', 'channels.desk: "url" is not one that Apprise can use'),
        (f'[channels.desk]\nurl = ["{SECRET}"]', "channels.desk.url: Input should be a valid string"),
        (f'[channels.desk]\nwebhook = "http://127.0.0.1/{SECRET}"', '"webhook" and "secret" go together'),
        (f'[channels.desk]\nwebhook = "ftp://127.0.0.1"\nsecret = "{SECRET}"', '"webhook" is not an address'),
        ('[channels.desk]\nwebhook = "http://127.0.0.1"\nsecret = "abc"', "too easy to guess"),
        (f'[channels.desk]\nwebhook = "http://127.0.0.1"\nsecret = "whsec_{SECRET}!"', "not base64"),
        ('[channels.desk]\nurl = "${NOT_SET_ANYWHERE}"', "NOT_SET_ANYWHERE is not set"),
        (f'[channels."slack://{SECRET}"]\nurl = "x"', "A channel's name is"),
        (f'{MAIL}[[routes]]\nto = "slack://{SECRET}"', "routes.1.to.1: A channel's name is"),
        (f'{MAIL}[[routes]]\nto = "dsek"', 'Route 1 goes to "dsek", but there is no'),
        (f'{MAIL}[[routes]]\nto = "desk"\nseverity = "critical"', "routes.1.severity: There is no such setting"),
        (f'{MAIL}[[routes]]\nto = "desk"\nseverities = "high"', "'critical', 'warning' or 'info'"),
        (f'{MAIL}[[routes]]\nto = "desk"\nafter_minutes = nan', "routes.1.after_minutes"),
        ("#" * 1_000_001, "over 1 MB"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_named_without_repeating_a_secret(read, text, reason):
    with pytest.raises(RefusedError) as refusal:
        read(text)
    assert reason in str(refusal.value) and SECRET not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_windows_saves_it(read, encoding):
    assert list(read(f"# Zoë's\n{MAIL}".replace("\n", "\r\n"), encoding).channels) == ["desk"]


def test_a_secret_can_come_from_the_environment(read, monkeypatch):
    monkeypatch.setenv("SIGNING", SECRET)
    config = read('[channels.desk]\nwebhook = "http://127.0.0.1"\nsecret = "${SIGNING}"').config
    assert config.channels["desk"].secret.get_secret_value() == SECRET and SECRET not in repr(config)


def test_routes_that_leave_alerts_untold_are_pointed_out(read):
    assert read(MAIL).config.gaps() == []
    routes = '[[routes]]\nto = "desk"\ncauses = ["breach", "braech"]\n[[routes]]\nto = "desk"\nseverities = "warning"\n'
    assert read(MAIL + MAIL.replace("desk", "spare") + routes).config.gaps() == [
        'No alert has the cause "braech". Check its spelling.',
        "No route takes every critical alert, so some reach nobody.",
        'No route goes to the channel "spare".',
    ]


def test_the_manual_lists_every_cause_and_its_set_up_can_be_read(read, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "alerts.md").read_text(encoding="utf-8")
    assert [cause for cause in TITLES if f"`{cause}`" not in page] == []
    monkeypatch.setenv("SMTP_PASSWORD", SECRET), monkeypatch.setenv("WEBHOOK_SECRET", SECRET)
    assert read(page.split("```toml")[1].split("```")[0]).config.gaps() == []


def test_only_a_star_is_special_in_a_companys_name(read):
    [route] = read(f'{MAIL}[[routes]]\nto = "desk"\ncompanies = ["A[1]?", "B*"]').config.routes
    assert [route.takes(alert_for(breach(name))) for name in ("A[1]?", "A1x", "B-2", "AB")] == [
        True,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("room", [160, 800, 4000, 30_000])
def test_a_spike_fits_a_short_channel_and_keeps_its_count_and_link(room):
    items = [OutgoingAlert(alert_for(breach(f"COMPANY-{number}", number))) for number in range(1, 501)]
    body = compose_message(items, "http://127.0.0.1:8000", room).body
    assert len(body) <= room
    assert body.startswith("Trading limit breached: 500\n") and body.endswith("http://127.0.0.1:8000/alerts")
