import json
import os
import subprocess

import httpx
import pytest

from prudentials.runtime.process.programs import free_port, running
from tests.cli import COMMAND
from tests.deploy.stack import until
from tests.nemweb.mirror import P5MIN, Mirror, serving, true_prices
from tests.web import PATIENT

FILES = {
    "participants.csv": "company_id,category\nACME,customer\n",
    "points.csv": "point_id,company_id,region,kind\nP1,ACME,NSW1,customer\n",
    "metering.csv": "point_id,interval_end,consumed_mwh\nP1,2019-05-16 00:30,600\nP1,2019-05-16 01:00,600\n",
}


def test_run_turns_nemwebs_files_into_a_position(shared, tmp_path):
    data = tmp_path / "data"
    (data / "drop").mkdir(parents=True)
    for name, text in FILES.items():
        (data / "drop" / name).write_text(text)
    with serving(Mirror(shared)) as mirror:
        port = free_port()  # only now, or the mirror could take it
        mirror.folders[P5MIN].clear()
        mirror.archive("0005", "0050")
        mirror.publish("0055", "0100")
        mirror.revise("0020", 300, made="005500")
        # A half-hour's price is the mean of its six, so each five minutes' price is paid on 100 MWh, with GST.
        owed = sum(110 * price for price in (dict(true_prices(mirror, "0005", "0100")) | {"0020": 300}).values())
        environment = os.environ | {"PRUDENTIALS_NEMWEB_URL": mirror.url, "PRUDENTIALS_NEMWEB_FROM": "2019-05-16"}

        def outstandings():
            answer = httpx.get(f"http://127.0.0.1:{port}/api/v1/positions", **PATIENT).json()
            return [position["outstandings"] for position in answer.get("positions", ())]

        with running([*COMMAND, "run", "--data", data, "--port", str(port)], environment) as process:
            until(lambda: outstandings() == [pytest.approx(owed, abs=0.005)])
            said = subprocess.run([*COMMAND, "status", "--data", data, "--json"], capture_output=True, check=False)
    status = json.loads(said.stdout)
    reports = [each["report"] for each in status["nemweb"]["reports"]]
    assert reports == ["scada", "prices", "p5min", "predispatch", "pd7day", "revisions"]
    assert status["faults"][0].startswith("It is not live: the clock is at 2019-05-16 01:00")
    assert process.returncode == 0
