"""Real servers on 127.0.0.1, in threads of this process."""

import html
import http.client
import json
import re
import threading
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import polars as pl
import pytest
import typer.main

import squishdb
from squishdb.cli import app
from squishdb.cli.serve import described
from squishdb.explorer.server import server_for
from squishdb.explorer.site import Site
from tests.fixed_costs import FixedCosts
from tests.forecasting.logs import with_few_trees
from tests.support import ROOT

CLAIMS = ROOT / "examples" / "claims.csv"
COMMANDS = described(typer.main.get_command(app))


class Reply(NamedTuple):
    code: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        assert self.code == 200, self.text
        return json.loads(self.body)

    def all(self, pattern):
        """What a regular expression's group matches in the page, as a reader sees it."""
        assert self.code == 200, self.text.partition('role="alert">')[2][:300]
        return [html.unescape(each) for each in re.findall(pattern, self.text, re.DOTALL)]


class Client:
    def __init__(self, address, site=None):
        parts = urlsplit(address)
        self.address, self.site, self.port = address, site, parts.port
        self.base, self.token = f"http://{parts.netloc}", parts.query.removeprefix("token=")

    def send(self, method, target, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, target, body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path, pairs=(), **options):
        query = urlencode([*pairs, *options.items(), ("token", self.token)])
        return self.send("GET", f"{path}{'&' if '?' in path else '?'}{query}")

    def post(self, path, **form):
        return self.send("POST", f"{path}?token={self.token}", urlencode(form))


@contextmanager
def serving(path, source=None):
    site = Site(path, str(path), COMMANDS)
    with FixedCosts.paid(), server_for(site, "127.0.0.1", 0) as (server, listener, address):
        if source:
            site.load(str(source))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield Client(address, site)
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def claims_file(tmp_path_factory):
    """With a zone, columns of several kinds, a map and patterns."""
    number = pl.col("case").str.slice(1).cast(pl.Int64)
    rows = pl.read_csv(CLAIMS).with_columns(
        amount=pl.when(number % 11 > 0).then(number * 37 % 900 * 10),
        clerk=pl.format("clerk {}", (number + pl.int_range(pl.len())) % 3),
    )
    file = tmp_path_factory.mktemp("claims") / "claims.duckdb"
    with squishdb.open(file) as db:
        db.ingest(rows, sequence="case", event="activity", keep="all", zone="Europe/Berlin")
        db.mine(iterations=2)
        db.map()
    return file


@pytest.fixture(scope="module")
def claims(claims_file):
    """For tests that change nothing."""
    with serving(claims_file) as client:
        yield client


@pytest.fixture(autouse=True)
def _quick_forecasts(monkeypatch):
    with_few_trees(monkeypatch)
