"""Real servers under load lose nothing while we come and go, and their work is counted exactly."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from everycall._attach.target import descendants_of
from support.attaching import attached, needs_ptrace, recorded
from support.commands import wait_until, write

pytestmark = [needs_ptrace, pytest.mark.slow, pytest.mark.usefixtures("here")]

WEB = """
def marked(): pass
def answer(path):
    if path.startswith("/marked"): marked()
    return path.encode()
def wsgi(request, start):
    start("200 OK", [])
    return [answer(request["PATH_INFO"])]
async def asgi(scope, receive, send):
    await send({"type": "http.response.start", "status": 200})
    await send({"type": "http.response.body", "body": answer(scope["path"])})
"""

TASKS = """
import celery
app = celery.Celery(broker="filesystem://")
folders = dict.fromkeys(["data_folder_in", "data_folder_out"], "queue")
app.conf.broker_transport_options = folders | {"polling_interval": 0.01}
app.conf.worker_prefetch_multiplier = 0
def marked(): pass
@app.task(name="note")
def note(name):
    if name.startswith("marked"): marked()
    with open(f"done/{name}", "a") as file: file.write("once")
"""

# The broker's reader can meet a file that is still being written, so messages are moved in whole.
SENDER = """
import os, sys, service
service.app.conf.broker_transport_options["data_folder_out"] = "outbox"
for line in sys.stdin:
    service.note.delay(line.strip())
    for name in os.listdir("outbox"):
        os.rename(f"outbox/{name}", f"queue/{name}")
"""


@contextlib.contextmanager
def running(*arguments, **options):
    with subprocess.Popen(
        [sys.executable, *arguments], start_new_session=True, **options
    ) as server:
        try:
            yield server
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def check_under_load(server, request, workers):
    """`request` returns once the named piece of work has been done right."""

    def load(client):
        for number in itertools.takewhile(lambda _: not enough.is_set(), itertools.count()):
            request(f"load-{client}-{number}")
        return number

    request("first")
    wait_until(lambda: len(descendants_of(server.pid)) == workers)
    family = descendants_of(server.pid)
    enough = threading.Event()
    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(load, client) for client in range(2)]
        try:
            for visit in range(3):
                with attached(server.pid) as command:
                    for number in range(10):
                        request(f"marked-{visit}-{number}")
                assert (f"{workers} child" in command.announcement) == bool(workers)
                assert recorded()["service.marked"].calls == 10
        finally:
            enough.set()
    assert all(client.result() > 0 for client in clients)
    request("last")
    assert descendants_of(server.pid) == family


def connected():
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(60)
    return client if client.connect_ex("socket") == 0 else client.close()


def get(name):
    with connected() as client, client.makefile("rb") as reply:
        client.sendall(f"GET /{name} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n".encode())
        content = reply.read()
    assert content.startswith(b"HTTP/1.1 200")
    assert f"/{name}".encode() in content


@pytest.mark.parametrize(
    ("command", "workers"),
    [
        ("gunicorn -b unix:socket -w 2 service:wsgi", 2),
        ("gunicorn -b unix:socket -w 2 --threads 3 service:wsgi", 2),
        ("uvicorn --uds socket --lifespan off --no-access-log service:asgi", 0),
    ],
)
def test_web_servers(command, workers, here):
    pytest.importorskip(command.split()[0])
    write("service.py", WEB)
    home = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR"], str(here))  # for gunicorn's control socket
    with running("-m", *command.split(), env=os.environ | home) as server:
        wait_until(connected).close()
        check_under_load(server, get, workers)


def test_a_celery_worker():
    pytest.importorskip("celery")
    write("service.py", TASKS)
    for folder in "queue", "outbox", "done":
        os.mkdir(folder)

    def send(name):
        os.write(sender.stdin.fileno(), f"{name}\n".encode())
        wait_until(lambda: Path("done", name).exists() and Path("done", name).read_text())

    command = "celery -A service worker -c 2 --without-mingle --without-gossip --without-heartbeat"
    with (
        running("-m", *command.split()) as worker,
        running("-c", SENDER, stdin=subprocess.PIPE) as sender,
    ):
        check_under_load(worker, send, 2)
    assert {file.read_text() for file in Path("done").iterdir()} == {"once"}
