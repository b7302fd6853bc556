"""`agentsig ui` and the guards of its proxy."""

import socket
import stat
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
from playwright.sync_api import expect

from hack.testbed import browser
from hack.testbed.cluster import ENVIRONMENT
from hack.testbed.gateway import EVERY_RIGHT, User
from hack.testbed.waiting import until


def status(address, path, headers=None, method="GET", body=None):
    """With no library that would tidy the path."""
    with closing(HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request(method, path, body, headers or {})
        return connection.getresponse().status


def test_the_link_works_once_and_its_key_serves_every_tab(chromium, page, cluster, namespace):
    user = User(cluster, namespace, EVERY_RIGHT)
    with browser.ui(namespace, f"--token={user.token}") as link, chromium.new_page() as stranger:
        assert status(link, "/-/session", method="POST", body="a guess") == 401
        page.goto(link)
        expect(page.get_by_title(user.name)).to_be_visible()
        assert "launch" not in page.url
        assert page.context.cookies() == []
        assert user.token not in str(page.context.storage_state())

        second = page.context.new_page()
        second.goto(link.partition("/-/")[0])
        expect(second.get_by_title(user.name)).to_be_visible()
        stranger.goto(link)
        expect(stranger.get_by_text("This link is no longer valid")).to_be_visible()

        user.lose_token()
        expect(page.get_by_text("Your credentials were rejected")).to_be_visible()


def test_only_the_key_from_its_own_origin_gets_through(link):
    address, key = link
    port, keyed = urlsplit(address).port, {"Agentsig-Token": key}
    assert status(address, "/-/meta", keyed) == 200
    assert status(address, "/-/meta", keyed | {"Origin": f"http://127.0.0.1:{port}"}) == 200
    for wrong in ({}, {"Agentsig-Token": ""}, {"Agentsig-Token": "é"}, {"Cookie": f"key={key}"}):
        assert status(address, "/-/meta", wrong) == 401
    for origin in ("https://example.com", "null", f"http://127.0.0.1:{port + 1}"):
        assert status(address, "/-/meta", keyed | {"Origin": origin}) == 403
    assert status(address, "/-/meta", keyed | {"Host": f"example.com:{port}"}) == 403

    for path in ("/-/ui/../meta", "/-/ui/%2e%2e/meta", "/entities?/-/ui/", "/-/ui/main.js/events"):
        assert status(address, path) == 401
    for path in ("/../../pods", "/%2E%2E/%2e%2e/pods", "/..%2f..%2fpods"):
        assert status(address, path, keyed) == 400
    assert status(address, "/agent/a/send", keyed, "POST", b" " * (2 * 1024 * 1024 + 1)) == 413


def test_the_page_keeps_its_policy_and_cannot_be_framed(link):
    with requests.Session() as session:
        session.trust_env = False
        policy = session.get(link[0]).headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy


def test_the_browser_gets_the_secret_through_a_private_file(page, namespace, tmp_path):
    opener, told = tmp_path / "browser", tmp_path / "told"
    opener.write_text(f'#!/bin/sh\necho "$1" >{told}\n')
    opener.chmod(0o755)
    with browser.server("agentsig", "ui", "-n", namespace, BROWSER=str(opener)) as (link, process):
        argument = until(lambda: told.exists() and told.read_text().strip(), "the browser")
        file = Path(urlsplit(argument).path)
        assert link.partition("launch=")[2] not in argument
        assert stat.S_IMODE(file.parent.stat().st_mode) == 0o700
        page.goto(argument, wait_until="commit")
        expect(page.get_by_text("Live", exact=True)).to_be_visible()

        process.terminate()
        assert process.wait(60) == 0
        assert not file.parent.exists()
        expect(page.get_by_text("Disconnected", exact=True)).to_be_visible()


@pytest.mark.parametrize(
    ("flag", "advice"),
    [("--port={taken}", "choose another with --port"), ("--gateway=default/none", "--gateway")],
)
def test_what_keeps_it_from_starting_is_one_line(flag, advice):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = ["agentsig", "ui", "--no-browser", flag.format(taken=taken.getsockname()[1])]
        done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=90)
    assert (done.returncode, done.stdout) == (1, "")
    assert advice in done.stderr
    assert done.stderr.count("\n") == 1
