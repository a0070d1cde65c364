"""A local stand-in for FIRMS and Earthdata. What it serves is synthetic."""

import hashlib
import json
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

KEY = "k3y0fTheTest"
TOKEN = "t0ken0fTheTest"
HEADER = (
    "latitude,longitude,brightness,scan,track,acq_date,acq_time,"
    "satellite,instrument,confidence,version\n"
)
TODAY = datetime.now(UTC).date()


def ago(days):
    return TODAY - timedelta(days)


def table(fires, version):
    return HEADER + "".join(
        f"{lat},{lon},330,1,1,{day},330,Terra,MODIS,80,{version}\n" for day, lat, lon in fires
    )


class Nasa(ThreadingHTTPServer):
    """`faults` has, for a part of a path, the (status, body) of its next answers.

    An answer with a status of 0 breaks off.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.fires = {"MODIS_NRT": [], "MODIS_SP": []}
        self.archive_until = ago(90)
        self.newest = TODAY
        self.granules = []
        self.files = {}
        self.faults = {}
        self.requests = []

    def offer(self, path, product, version, first_day, last_day):
        content = path.read_bytes()
        self.files[f"/granules/{path.name}"] = content
        checksum = {"Algorithm": "SHA-256", "Value": hashlib.sha256(content).hexdigest()}
        umm = {
            "GranuleUR": path.stem,
            "CollectionReference": {"ShortName": product, "Version": version},
            "TemporalExtent": {
                "RangeDateTime": {
                    "BeginningDateTime": f"{first_day}T00:00:00Z",
                    "EndingDateTime": f"{last_day}T23:59:59Z",
                }
            },
            "RelatedUrls": [{"Type": "GET DATA", "URL": f"{self.url}/granules/{path.name}"}],
            "DataGranule": {
                "ArchiveAndDistributionInformation": [
                    {"Name": "Not provided", "SizeInBytes": len(content), "Checksum": checksum}
                ]
            },
        }
        self.granules.append({"meta": {}, "umm": umm})

    def firms(self, kind, _, key, *rest):
        if key != KEY:
            return 200, "Invalid MAP_KEY."
        if kind == "data_availability":
            archive = f"MODIS_SP,2000-11-01,{self.archive_until}\n"
            near_real_time = f"MODIS_NRT,{ago(90)},{self.newest}\n"
            return 200, "data_id,min_date,max_date\n" + archive + near_real_time
        product, box, days, first = rest
        west, south, east, north = map(float, box.split(","))
        if not 1 <= int(days) <= 5 or west >= east:
            return 400, "Invalid day range. Expects [1..5]."
        fires = [
            (day, lat, lon)
            for day, lat, lon in self.fires[product]
            if 0 <= (day - date.fromisoformat(first)).days < int(days)
            and west <= lon <= east
            and south <= lat <= north
        ]
        return 200, table(fires, "6.1NRT" if product.endswith("NRT") else "61.03")

    def search(self, query):
        wanted = {"ShortName": query["short_name"][0], "Version": query.get("version", [""])[0]}
        return [
            granule for granule in self.granules if granule["umm"]["CollectionReference"] == wanted
        ]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.hits = 0
        status, body = self.answer(urlsplit(self.path))
        if isinstance(body, str):
            body = body.encode()
        stated_length = len(body)
        if status == 0:
            status = 200
            stated_length += 100
        self.send_response(status)
        self.send_header("Content-Length", stated_length)
        self.send_header("CMR-Hits", self.hits)
        self.end_headers()
        self.wfile.write(body)

    def answer(self, url):
        nasa = self.server
        for part, faults in nasa.faults.items():
            if part in url.path and faults:
                return faults.pop(0)
        if url.path.startswith("/api/"):
            return nasa.firms(*url.path.split("/")[2:])
        authorization = self.headers["Authorization"]
        if not url.path.startswith("/data/") and authorization != f"Bearer {TOKEN}":
            return 401, f"Token [{authorization}] does not exist"
        if url.path.startswith("/search/"):
            found = nasa.search(parse_qs(url.query))
            self.hits = len(found)
            return 200, json.dumps({"items": found})
        if url.path in nasa.files:
            return 200, nasa.files[url.path]
        return 404, "Not found"

    def log_message(self, *arguments):
        pass
