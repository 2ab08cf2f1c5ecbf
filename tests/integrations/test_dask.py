"""Each case is a program of its own, with a LocalCluster on loopback."""

import textwrap

import pytest

import everycall
from support.commands import python, write

pytestmark = pytest.mark.slow

PROGRAM = """
import dask, everycall, os, pstats, signal, threading
from distributed import Client, LocalCluster
from everycall.dask import ClusterProfile

def job(number):
    return number

def run_on(worker, count):
    client.gather(client.map(job, range(count), workers=[worker], pure=False))

if __name__ == "__main__":
    options = dict(host="127.0.0.1", protocol="tcp://", dashboard_address=None,
                   worker_dashboard_address="127.0.0.1:0",
                   scheduler_kwargs=dict(dashboard=False, dashboard_address="127.0.0.1:0"))
    options.update(n_workers=2, threads_per_worker=1, processes={processes})
    dask.config.set({{"distributed.admin.low-level-log-length": 1}})  # as after many workers
    with LocalCluster(**options) as cluster:
        client = Client(cluster)
        run_on(0, 5)
        # As on a busy machine, the subscription is late.
        send = client._send_to_scheduler
        def send_late(message):
            late = message["op"] == "subscribe-topic"
            threading.Timer(0.5, send, [message]).start() if late else send(message)
        client._send_to_scheduler = send_late
        with ClusterProfile(client, "cluster.prof") as profile:
            run_on(0, 10)
            run_on(1, 20)
{more}
        assert pstats.Stats(profile).total_calls == everycall.Stats(profile).total_calls > 30
        print(profile.lost_workers)
"""


def run(more="", processes=True):
    more = textwrap.indent(more, " " * 12)
    result = python(write("app.py", PROGRAM.format(more=more, processes=processes)))
    assert result.returncode == 0, result.stderr
    graph = everycall.load("cluster.prof")
    by_worker = {each.process_name: each["job"].calls for each in graph.threads if "job" in each}
    return graph, by_worker, result.stdout.strip()


def test_every_worker_is_counted_exactly_and_a_late_one_too(here):
    graph, by_worker, lost = run("cluster.scale(3); client.wait_for_workers(3); run_on(2, 7)")
    assert by_worker == {"worker 0": 10, "worker 1": 20, "worker 2": 7}
    assert (lost, graph.warnings) == ("()", ())


def test_workers_that_retire_hand_their_profiles_over(here):
    _, by_worker, lost = run("client.retire_workers(names=[1]); client.retire_workers(names=[0])")
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "()")


def test_a_lost_worker_is_reported_though_it_joined_late(here):
    graph, by_worker, lost = run(
        "cluster.scale(3); client.wait_for_workers(3)\n"
        "os.kill(client.submit(os.getpid, workers=[2]).result(), signal.SIGKILL)"
    )
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "('worker 2',)")
    assert "worker 2" in graph.warnings[0]


def test_workers_that_share_a_process_count_nothing_twice(here):
    graph, _, lost = run(processes=False)
    assert (graph["job"].calls, lost) == (30, "()")


def test_it_needs_a_client():
    from everycall.dask import ClusterProfile

    with pytest.raises(ValueError, match="client"):
        ClusterProfile()
