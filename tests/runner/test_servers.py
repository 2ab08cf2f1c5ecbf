"""Real servers, on loopback."""

import concurrent.futures
import http.client
import os
import re
import signal
import socket
import sys

import pytest

import everycall
from support.commands import json_rows, python, started, wait_until, write


def get(port, path="/"):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path)
        return connection.getresponse().read()
    finally:
        connection.close()


WERKZEUG = """
    import http.client, sys, threading
    if sys.argv[1] == "everycall":
        import everycall
        everycall.install()
    from werkzeug.middleware.profiler import ProfilerMiddleware
    from werkzeug.serving import make_server

    all_inside = threading.Barrier(4, timeout=60)
    def work(): pass
    def application(environ, start_response):
        all_inside.wait()
        for _ in range(int(environ["PATH_INFO"][1:])):
            work()
        all_inside.wait()
        start_response("200 OK", [])
        return [b"done"]

    def show_errors(environ, start_response):
        try:
            return profiled(environ, start_response)
        except Exception as error:
            all_inside.abort()
            start_response("500 Failed", [])
            return [repr(error).encode()]

    def ask(number):
        connection = http.client.HTTPConnection("127.0.0.1", server.port)
        connection.request("GET", f"/{number}")
        answers.append(connection.getresponse().read().decode())

    answers = []
    profiled = ProfilerMiddleware(application, profile_dir=".", filename_format="{path}.prof")
    server = make_server("127.0.0.1", 0, show_errors, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    clients = [threading.Thread(target=ask, args=[number]) for number in (1, 2, 3, 4)]
    [client.start() for client in clients], [client.join() for client in clients]
    print(*answers)
"""


def test_werkzeug_profiles_concurrent_requests_after_install(here):
    output = python(write("app.py", WERKZEUG), "everycall").stdout
    assert output.endswith("done done done done\n")
    assert output.count("Ordered by") == 4
    calls = [everycall.load(f"{number}.prof")["work"].calls for number in (1, 2, 3, 4)]
    assert calls == [1, 2, 3, 4]


@pytest.mark.skipif(sys.version_info < (3, 12), reason="cProfile has a hook for each thread")
def test_werkzeug_fails_concurrent_requests_without_install(here):
    assert "ValueError(" in python(write("app.py", WERKZEUG), "cProfile").stdout


def test_overlapping_asgi_requests_get_separate_profiles(here):
    write(
        "app.py",
        """
        import asyncio, everycall
        both_inside = asyncio.Barrier(2)
        def work(): pass
        async def application(scope, receive, send):
            with everycall.Profile(scope="task") as profiler:
                await both_inside.wait()
                for _ in range(int(scope["path"][1:])):
                    work()
                await both_inside.wait()
            body = str(everycall.load(profiler)["work"].calls).encode()
            await send({"type": "http.response.start", "status": 200})
            await send({"type": "http.response.body", "body": body})
    """,
    )
    command = [
        "run",
        "-m",
        "uvicorn",
        "app:application",
        "--host=127.0.0.1",
        "--port=0",
        "--lifespan=off",
    ]
    with started(*command) as server:
        lines = (re.search(r"127\.0\.0\.1:(\d+)", line) for line in server.stderr)
        port = int(next(filter(None, lines))[1])
        with concurrent.futures.ThreadPoolExecutor(2) as clients:
            assert list(clients.map(get, [port, port], ["/3", "/50"])) == [b"3", b"50"]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "stopped"])
def test_gunicorn_with_two_workers(here, monkeypatch, ending):
    for name in "TMPDIR", "HOME", "XDG_RUNTIME_DIR":
        monkeypatch.setenv(name, str(here))
    write(
        "app.py",
        """
        import os
        def application(environ, start_response):
            start_response("200 OK", [])
            return [str(os.getpid()).encode()]
    """,
    )

    def requests_seen():
        graph = os.path.exists("out.prof") and everycall.load("out.prof")
        return graph and "app.application" in graph and graph["app.application"].calls

    with socket.create_server(("127.0.0.1", 0)) as listener:
        number = listener.fileno()
        command = ["run", "-o", "out.prof", "--snapshot-every", "0.2", "-m", "gunicorn"]
        command += ["-w", 2, "-b", f"fd://{number}", "app:application"]
        with started(*command, pass_fds=[number], start_new_session=True) as server:
            try:
                answers = []
                wait_until(
                    lambda: answers.append(get(listener.getsockname()[1])) or len(set(answers)) == 2
                )
                wait_until(lambda: requests_seen() == len(answers))
                if ending == signal.SIGTERM:
                    server.terminate()
                    assert server.wait(60) == 0
            finally:
                if server.returncode is None:
                    os.killpg(server.pid, signal.SIGKILL)
    assert (requests_seen(), everycall.load("out.prof").warnings) == (len(answers), ())
    processes = {row["process_id"] for row in json_rows("report", "out.prof", "--by", "process")}
    assert processes == {server.pid, *map(int, answers)}
