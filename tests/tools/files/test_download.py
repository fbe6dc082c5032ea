"""Every address here is on this computer."""

import datetime
import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from bondmdp.cli import main
from bondmdp.files import download as module
from bondmdp.files.curves import read_curves
from bondmdp.files.download import download
from paperlib.errors import InputError, RunError

FED = b"A note\n\nDate,BETA0,SVENY01,SVENY10\n2024-01-02,1,4.75,3.9\n2024-01-03,1,4.8,3.95\n"
YEARS = {
    "/2021": b'Date,"1 Mo","10 Yr"\n01/05/2021,0.08,0.96\n01/04/2021,0.09,0.93',
    "/2022": b'Date,"1 Mo","1.5 Month","10 Yr"\n12/30/2022,4.12,4.2,3.88\n01/03/2022,0.05,,1.63',
}


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers["User-Agent"]))
        answer = self.server.answers.pop(0) if self.server.answers else YEARS.get(self.path, FED)
        if answer == "hang":
            self.server.done.wait(5)
            return
        body = answer if isinstance(answer, bytes) else FED
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Content-Length", str(len(body) + (100 if answer == "cut" else 0)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.asked, server.answers, server.done = [], [], threading.Event()
        server.cache, address = tmp_path / "cache", f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("BONDMDP_FED_URL", address + "/fed")
        monkeypatch.setenv("BONDMDP_TREASURY_URL", address + "/{year}")
        monkeypatch.setenv("BONDMDP_CACHE", str(server.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(module, "_PAUSES_SECONDS", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.done.set()
        server.shutdown()


def age(path, days):
    then = path.stat().st_mtime - days * 86_400
    os.utime(path, (then, then))


def test_the_file_arrives_whole_and_is_then_served_from_the_cache(server, tmp_path):
    out = tmp_path / "new" / "fed.csv"
    result = CliRunner().invoke(main, ["download", "fed", "--out", str(out)])
    assert (result.exit_code, result.stdout, out.read_bytes()) == (0, f"{out}\n", FED)
    assert download("fed").read_bytes() == FED
    ((_, agent),) = server.asked
    assert agent.startswith("bondmdp/")


def test_the_cache_is_renewed_when_old_damaged_or_on_request(server):
    path = download("fed")
    age(path, 1)
    download("fed")
    path.write_text("oops")
    download("fed")
    download("fed", refresh=True)
    assert (len(server.asked), path.read_bytes()) == (4, FED)


def test_flags_outrank_the_environment_and_each_address_has_its_own_copy(server, tmp_path):
    url = os.environ["BONDMDP_FED_URL"] + "2"
    assert download("fed") != download("fed", url=url)
    assert download("fed", url=url, cache=tmp_path / "other").parent == tmp_path / "other"
    assert [path for path, _ in server.asked] == ["/fed", "/fed2", "/fed2"]


@pytest.mark.parametrize("fault", [503, 429, "cut", "hang"])
def test_a_passing_fault_is_tried_again(server, fault):
    server.answers += [fault, fault]
    assert download("fed", timeout=0.5 if fault == "hang" else 30).read_bytes() == FED
    assert len(server.asked) == 3


@pytest.mark.parametrize(
    "answers",
    [[404], [500] * 3, ["cut"] * 3, [b"<html>Denied</html>"], [b"Sorry"], [b""], [FED[:-6]]],
)
def test_an_error_page_is_never_kept(server, tmp_path, answers):
    server.answers += answers
    (out := tmp_path / "fed.csv").write_text("mine")
    with pytest.raises(RunError, match="by hand"):
        download("fed", out)
    assert (len(server.asked), out.read_text()) == (len(answers), "mine")
    assert not list(server.cache.iterdir())


def test_an_endless_answer_is_cut_off(monkeypatch):
    monkeypatch.setattr(module, "MAX_BYTES", 10)
    with pytest.raises(RunError, match="over the limit"):
        download("fed")


def test_an_old_copy_serves_with_a_warning_when_the_publisher_fails(server, caplog):
    age(download("fed"), 3)
    server.answers += [b"<html>Closed</html>"] * 2
    assert download("fed").read_bytes() == FED
    assert "Using the copy of" in caplog.text
    with pytest.raises(RunError):
        download("fed", refresh=True)


def test_offline_it_gives_the_address_and_the_way_round():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/fed.csv"
        result = CliRunner().invoke(main, ["download", "fed", "--url", url])
    assert (result.exit_code, result.stdout) == (1, "")
    assert f"  {url}\n" in result.stderr and "bondmdp fit FILE" in result.stderr


def test_years_are_joined_by_tenor_and_finished_years_are_kept(server, file):
    path = download("treasury", first_year=2021, last_year=2022)
    assert read_curves(path).zeros.equals(read_curves([*map(file, YEARS.values())]).zeros)
    for copy in server.cache.iterdir():
        age(copy, 30)
    download("treasury", first_year=2021, last_year=2022)
    assert [path for path, _ in server.asked] == list(YEARS)


def test_a_year_saved_before_it_ended_is_fetched_again(server):
    download("treasury", first_year=2022, last_year=2022)
    for copy in server.cache.iterdir():
        os.utime(copy, (datetime.datetime(2022, 12, 1).timestamp(),) * 2)
    download("treasury", first_year=2022, last_year=2022)
    assert len(server.asked) == 2


def test_the_wrong_year_is_refused_and_the_years_before_it_are_kept(server):
    with pytest.raises(RunError, match="outside 2023"):
        download("treasury", first_year=2021, last_year=2023)
    assert len(list(server.cache.iterdir())) == 2


def test_a_year_that_has_only_just_begun_may_be_empty(server, monkeypatch):
    monkeypatch.setattr(module, "_just_begun", lambda year: year == 2022)
    server.answers += [YEARS["/2021"], b""]
    assert len(read_curves(download("treasury", first_year=2021, last_year=2022)).zeros) == 2


def test_bad_arguments_are_refused_before_any_request(server, tmp_path):
    for source, options in [
        ("feds", {}),
        ("fed", {"first_year": 2020}),
        ("fed", {"url": "fed.csv"}),
        ("fed", {"timeout": 0}),
        ("fed", {"out": tmp_path}),
        ("treasury", {"first_year": 1900}),
    ]:
        with pytest.raises(InputError):
            download(source, **options)
    assert not server.asked
