"""A web server on loopback that lays out AEMO's real files as NEMWEB does, and can be made to misbehave."""

import csv
import io
import threading
import zipfile
from collections import defaultdict
from contextlib import contextmanager
from datetime import datetime, timedelta, timezone
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PRICES, SCADA = "/Reports/CURRENT/DispatchIS_Reports/", "/Reports/CURRENT/Dispatch_SCADA/"
P5MIN, PREDISPATCH = "/Reports/CURRENT/P5_Reports/", "/Reports/CURRENT/PredispatchIS_Reports/"
PD7DAY = "/Reports/CURRENT/PD7Day/"
PRICE_ARCHIVE = "/Reports/ARCHIVE/DispatchIS_Reports/"
REVISIONS = "/Reports/CURRENT/DISPATCHIS_PRICE_REVISIONS/"


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def published(name, content):
    """A report as NEMWEB holds it: alone in a zip of the same name."""
    return {name.replace(".CSV", ".zip"): zipped({name: content})}


@cache
def dispatch_reports(shared):
    """Those of 16 May 2019, by the time in their names, from "0000" to "2355"."""
    with zipfile.ZipFile(shared / "data/mms/PUBLIC_DISPATCHIS_20190516_repacked.zip") as day:
        return {name[26:30]: (name, day.read(name)) for name in sorted(day.namelist())}


class Mirror:
    def __init__(self, shared):
        self.reports, mms = dispatch_reports(shared), shared / "data/mms"
        self.folders, self.requests, self.faults = defaultdict(dict), [], defaultdict(list)
        self.url = None
        for folder, pattern in ((SCADA, "PUBLIC_DISPATCHSCADA_*"), (P5MIN, "PUBLIC_P5MIN_*")):
            [path] = mms.glob(pattern)
            self.folders[folder] |= published(path.name, path.read_bytes())
        [self.predispatch] = mms.glob("PUBLIC_PREDISPATCHIS_*")

    def prices(self, first, last):
        chosen = (report for time, report in self.reports.items() if first <= time <= last)
        return {name: content for report in chosen for name, content in published(*report).items()}

    def publish(self, first, last=None):
        """Gives the path of the last."""
        self.folders[PRICES] |= (files := self.prices(first, last or first))
        return PRICES + max(files)

    def archive(self, first, last):
        self.folders[PRICE_ARCHIVE]["PUBLIC_DISPATCHIS_20190516.zip"] = zipped(self.prices(first, last))
        return PRICE_ARCHIVE + "PUBLIC_DISPATCHIS_20190516.zip"

    def revise(self, time, price, made):
        """Publishes an interval's price rows again, all at this price. `made` is a time such as "010512"."""
        head, *rest, end = csv.reader(io.StringIO(self.reports[time][1].decode()))
        names, *rows = (row for row in rest if row[1:3] == ["DISPATCH", "PRICE"])
        changed = {"RRP": price, "LASTCHANGED": f"2019/05/16 {made[:2]}:{made[2:4]}:{made[4:]}"}
        rows = [(dict(zip(names, row, strict=True)) | changed).values() for row in rows]
        csv.writer(text := io.StringIO()).writerows([head, names, *rows, [*end[:2], len(rows) + 3]])
        name = f"PUBLIC_PRICE_REVISION_DISPATCHIS_20190516{made}_{len(self.folders[REVISIONS]):016}.CSV"
        self.folders[REVISIONS] |= (files := published(name, text.getvalue()))
        return REVISIONS + max(files)

    def publish_pd7day(self, now):
        """Publishes a run that was made an hour ago, with one price for a day ahead."""
        made = datetime.fromtimestamp(now // 1800 * 1800 - 3600, timezone(timedelta(hours=10)))
        run, end = (f'"{each:%Y/%m/%d %H:%M:%S}"' for each in (made, made + timedelta(days=1)))
        lines = [
            "I,PD7DAY,PRICESOLUTION,1,RUN_DATETIME,INTERVENTION,INTERVAL_DATETIME,REGIONID,RRP,LASTCHANGED",
            f"D,PD7DAY,PRICESOLUTION,1,{run},0,{end},NSW1,100,{run}",
            'C,"END OF REPORT",3',
        ]
        self.folders[PD7DAY] |= published(f"PUBLIC_PD7DAY_{made:%Y%m%d%H%M%S}_{1:016}.CSV", "\n".join(lines))

    def downloads(self, folder=PRICES):
        """The time in the name of each file that was asked for."""
        return [path.split("_")[-2][-4:] for path in self.requests if path.startswith(folder) and path != folder]

    def content(self, path):
        folder, _, name = path.rpartition("/")
        files = self.folders[f"{folder}/"]
        rows = (f' Thursday, May 16, 2019  {len(files[n])} <A HREF="{path}{n}">{n}</A><br>' for n in sorted(files))
        return files.get(name) if name else f"<html><body><pre>{''.join(rows)}</pre></body></html>".encode()


def true_prices(mirror, first, last):
    """Read from AEMO's files without the product."""
    found = []
    for time, (_, content) in mirror.reports.items():
        if first <= time <= last:
            lines = [row for row in csv.reader(io.StringIO(content.decode())) if row[1:3] == ["DISPATCH", "PRICE"]]
            rows = (dict(zip(lines[0], line, strict=True)) for line in lines[1:])
            [price] = [row["RRP"] for row in rows if (row["REGIONID"], row["INTERVENTION"]) == ("NSW1", "0")]
            found.append((time, float(price)))
    return found


def answer(request, body, status=200, headers=(), length=None):
    request.send_response(status)
    for name, value in (*headers, ("Content-Length", len(body) if length is None else length)):
        request.send_header(name, str(value))
    request.end_headers()
    request.wfile.write(body)


@contextmanager
def serving(mirror):
    """`mirror.faults[path]` holds functions of the request and the true content. Each answers once instead."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mirror.requests.append(self.path)
            content = mirror.content(self.path)
            if mirror.faults[self.path]:
                mirror.faults[self.path].pop(0)(self, content)
            else:
                answer(self, content or b"", 404 if content is None else 200)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        mirror.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield mirror
        finally:
            server.shutdown()
