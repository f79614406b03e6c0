"""`asap report` and `asap view`, and the server."""

import http.client
import shutil
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from asap.cli.app import run
from asap.report.server import PageServer


@pytest.fixture
def plan(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(root / "tests/stored/plan_v1", tmp_path / "peg in block")


def test_report_is_one_file_beside_the_plan(plan):
    before = set(plan.rglob("*"))
    assert run(["report", str(plan / "plan.json")]) == 0
    assert set(plan.rglob("*")) - before == {plan / "report.html"}
    assert "<h1>peg in block</h1>" in (plan / "report.html").read_text()


@pytest.mark.parametrize("command", ["report", "view"])
def test_page_goes_where_it_is_told_with_its_title(plan, tmp_path, command):
    assert run([command, str(plan), "-o", "pages/a.html", "--title", "A & B"]) == 0
    assert "<h1>A &amp; B</h1>" in (tmp_path / "pages/a.html").read_text()


@pytest.mark.parametrize("command", ["report", "view"])
@pytest.mark.parametrize(("arguments", "words"), [(["nowhere"], "plan.json"), ([".", "-o", "plan.json"], ".html")])
def test_bad_input_is_one_line_and_exit_2(plan, monkeypatch, capsys, command, arguments, words):
    monkeypatch.chdir(plan)
    assert run([command, *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_server_is_on_loopback_and_a_port_in_use_is_named(plan, capsys):
    with PageServer(b"", 0) as server:
        assert server.socket.getsockname()[0] == "127.0.0.1"
        assert run(["view", str(plan), "--no-browser", "--port", str(server.server_port)]) == 2
    assert "--port" in capsys.readouterr().err


def test_view_serves_the_page_alone_until_ctrl_c(plan):
    def status_of(path, **headers):
        connection = http.client.HTTPConnection(urlsplit(url).netloc)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status, b"<canvas" in response.read()

    command = [sys.executable, "-m", "asap", "view", plan, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c) as viewer:
        try:
            url = viewer.stdout.readline().split()[1]
            assert status_of("/") == (200, True)
            assert status_of("/plan.json") == (404, False)
            assert status_of("/", Host="elsewhere.invalid") == (403, False)
        finally:
            viewer.send_signal(signal.SIGINT)
    assert viewer.returncode == 0


def hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell ignores it for its background jobs
