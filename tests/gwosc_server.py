"""A stand-in for GWOSC (API version 2) and GWDataFind on loopback, which can be told to misbehave."""

import json
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from strain_files import INJECTION_BITS, QUALITY_BITS

from tfclusters.data.paths import span_in_name

PAGE_SIZE = 2


class Archive(ThreadingHTTPServer):
    """Serves `files` as one observing run, in which every flag passes until `timelines` is edited.

    `faults` maps a part of a URL to what goes wrong on the next requests for it: an HTTP status, or `stall`,
    `truncate`, `corrupt`, `html` or `no ranges`.
    """

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {path.name: path for path in files}
        self.events, self.event_files, self.frames, self.timelines, self.faults = {}, {}, [], {}, {}
        for name in sorted(self.files):
            for bit in QUALITY_BITS + INJECTION_BITS:
                self.timelines.setdefault(f"{name[2:4]}_{bit}", []).append(span_in_name(name))
        self.version_with_files = None
        self.requests, self.bytes_sent = [], 0
        self.before_file = lambda: None
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def rows(self, path, query):
        """The results of a paged query, or None if there is no such resource."""
        start, stop = int(query.get("start", 0)), int(query.get("stop", 2**32))
        rate = f"_{query.get('sample-rate')}"

        def listing(names, key):
            spans = {name: span_in_name(name) for name in names if name[2:4] == query["detector"] and rate in name}
            return [{key: f"{self.url}/files/{name}"} for name, (a, b) in spans.items() if a <= stop and b >= start]

        if path == "runs":
            runs = [("S5", 815155213, 875232014), ("S6", 931035615, 971622015), ("O1", 1126051217, 1300000000)]
            return [{"name": name, "gps_start": a, "gps_end": b, "detectors": ["H1", "L1"]} for name, a, b in runs]
        if path == "runs/O1/strain-files":
            return listing(self.files, "hdf5_url")
        if version := re.fullmatch("event-versions/(.*)/strain-files", path):
            return listing(self.event_files if self.version_with_files in (None, version[1]) else [], "download_url")
        if (flag := path.removeprefix("timelines/").removesuffix("/segments")) in self.timelines:
            return [
                {"start": max(a, start), "stop": min(b, stop)}
                for a, b in self.timelines[flag]
                if a < stop and b > start
            ]
        return None

    def answer(self, url):
        parts = urlsplit(url)
        path, query = parts.path.removeprefix("/api/v2/"), dict(parse_qsl(parts.query))
        if (event := path.removeprefix("event-versions/")) in self.events:
            return {"name": event, "gps": self.events[event], "version": 3}
        if "/gwf/" in path:
            return ["H1_HOFT"] if path.endswith("/H.json") else [frame.as_uri() for frame in self.frames]
        if (rows := self.rows(path, query)) is None:
            return None
        page, pages = int(query.get("page", 1)), max(-(-len(rows) // PAGE_SIZE), 1)
        following = f"{self.url}{parts.path}?{urlencode(query | {'page': page + 1})}" if page < pages else None
        return {"num_pages": pages, "next": following, "results": rows[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def send(self, status, body=b"", fault=None, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        body = body[: len(body) // 2] if fault in ("stall", "truncate") else body
        self.server.bytes_sent += len(body)
        with suppress(ConnectionError):
            self.wfile.write(body)
        if fault == "stall":
            self.server.closing.wait(60)

    def send_file(self, path, fault):
        self.server.before_file()
        body = path.read_bytes()
        if fault == "corrupt":
            body = body[: len(body) // 2] + bytes(64) + body[len(body) // 2 + 64 :]
        if "Range" not in self.headers or fault == "no ranges":
            return self.send(200, body, fault)
        first = int(re.fullmatch(r"bytes=(\d+)-", self.headers["Range"])[1])
        if first >= len(body):
            return self.send(416)
        return self.send(206, body[first:], fault, Content_Range=f"bytes {first}-{len(body) - 1}/{len(body)}")

    def do_GET(self):
        archive = self.server
        archive.requests.append(self.path)
        fault = next((faults.pop(0) for part, faults in archive.faults.items() if part in self.path and faults), None)
        if isinstance(fault, int):
            self.send(fault, **{"Retry_After": 7} if fault == 429 else {})
        elif fault == "html":
            self.send(200, b"<html>Down for maintenance</html>")
        elif self.path.startswith("/files/"):
            self.send_file((archive.files | archive.event_files)[self.path.removeprefix("/files/")], fault)
        elif (answer := archive.answer(self.path)) is None:
            self.send(404)
        else:
            self.send(200, json.dumps(answer).encode(), fault)
