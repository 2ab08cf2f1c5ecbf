"""Each case is a program of its own, with a LocalCluster on loopback."""

import textwrap

import pytest

import everycall
from support.commands import python, write

pytestmark = pytest.mark.slow

PROGRAM = """
import dask, distributed, everycall, os, pstats, signal, threading, time, warnings
from distributed import Client, LocalCluster
from everycall.dask import ClusterProfile

def job(number):
    return number

def run_on(worker, count):
    client.gather(client.map(job, range(count), workers=[worker], pure=False))

def add_a_worker():
    async def started():
        await cluster
    cluster.scale(3)
    cluster.sync(started)
    client.wait_for_workers(3)

def on_request(worker, request, action):
    def replace(dask_worker):
        if dask_worker.name == worker:
            dask_worker.handlers[request] = lambda **_: action()
    client.run(replace)

def die():
    os.kill(os.getpid(), signal.SIGKILL)

def recording():
    return bool(everycall.dask._profilers)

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
{before}
        with ClusterProfile(client, "cluster.prof") as profile:
            run_on(0, 10)
            run_on(1, 20)
{more}
        assert pstats.Stats(profile).total_calls == everycall.Stats(profile).total_calls > 30
        print(profile.lost_workers)
{after}
"""


def run_program(more="", *, before="", after="", processes=True):
    program = PROGRAM.format(
        before=textwrap.indent(textwrap.dedent(before), " " * 8),
        more=textwrap.indent(textwrap.dedent(more), " " * 12),
        after=textwrap.indent(after, " " * 8),
        processes=processes,
    )
    return python(write("app.py", program))


def run(more="", **options):
    result = run_program(more, **options)
    assert result.returncode == 0, result.stderr
    graph = everycall.load("cluster.prof")
    by_worker = {each.process_name: each["job"].calls for each in graph.threads if "job" in each}
    return graph, by_worker, result.stdout.strip()


def test_every_worker_is_counted_exactly_and_a_late_one_too(here):
    graph, by_worker, lost = run("add_a_worker(); run_on(2, 7)")
    assert by_worker == {"worker 0": 10, "worker 1": 20, "worker 2": 7}
    assert (lost, graph.warnings) == ("()", ())


def test_workers_that_retire_hand_their_profiles_over(here):
    _, by_worker, lost = run("client.retire_workers(names=[1]); client.retire_workers(names=[0])")
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "()")


def test_a_lost_worker_is_reported_though_it_joined_late(here):
    graph, by_worker, lost = run(
        "add_a_worker(); os.kill(client.submit(os.getpid, workers=[2]).result(), signal.SIGKILL)"
    )
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "('worker 2',)")
    assert "worker 2" in graph.warnings[0]


def test_a_worker_that_dies_as_the_block_ends_costs_no_data(here):
    _, by_worker, lost = run("on_request(1, 'plugin-remove', die)")
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "()")


def test_a_worker_that_dies_as_the_block_begins_does_not_stop_it(here):
    _, by_worker, lost = run(before="add_a_worker(); on_request(2, 'plugin-add', die)")
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "()")


def test_a_worker_that_joins_as_the_block_ends_does_not_go_on_recording(here):
    # Worker 2 is asked to drop the plugin before it has it, and only then starts to record.
    _, by_worker, lost = run(
        """
        add_a_worker()
        unregister = client.unregister_worker_plugin
        def unregister_too_early(name):
            def forget(dask_worker):
                dask_worker.late = dask_worker.plugins.pop(name)
            async def start(dask_worker):
                dask_worker.id += " again"
                await dask_worker.late.setup(dask_worker)
            address = client.submit(lambda: distributed.get_worker().address, workers=[2]).result()
            client.run(forget, workers=[address])
            try:
                unregister(name)
            finally:
                client.run(start, workers=[address])
        client.unregister_worker_plugin = unregister_too_early
        """,
        after="assert not any(client.run(recording).values())",
    )
    assert (by_worker, lost) == ({"worker 0": 10, "worker 1": 20}, "()")


def test_a_start_that_fails_leaves_no_worker_recording(here):
    _, by_worker, _ = run(
        before="""
        add_a_worker()
        on_request(2, "plugin-add", lambda: 1 / 0)
        try:
            ClusterProfile(client).__enter__()
        except Exception as error:
            assert "division by zero" in str(error)
            client.retire_workers(names=[2])
        assert list(client.run(recording).values()) == [False, False]
        assert not [name for name in cluster.scheduler.worker_plugins if "everycall" in name]
        """
    )
    assert by_worker == {"worker 0": 10, "worker 1": 20}


def test_a_client_that_is_closed_inside_the_block_keeps_what_was_handed_over(here):
    graph, by_worker, lost = run("""
        client.retire_workers(names=[1])
        while not any("part" in event for _, event in profile._events):
            time.sleep(0.01)
        client.close()
        """)
    assert (by_worker, lost) == ({"worker 1": 20}, "('worker 0',)")
    assert "The scheduler could not be reached" in graph.warnings[0]


def test_the_profile_is_saved_though_a_warning_is_an_error(here):
    result = run_program(
        "os.kill(client.submit(os.getpid, workers=[1]).result(), signal.SIGKILL)",
        before="warnings.filterwarnings('error', 'Lost with')",
    )
    assert "RuntimeWarning: Lost with their calls: worker 1" in result.stderr
    assert everycall.load("cluster.prof")["job"].calls == 10


def test_workers_that_share_a_process_count_nothing_twice(here):
    graph, _, lost = run(processes=False)
    assert (graph["job"].calls, lost) == (30, "()")


def test_it_needs_a_client():
    from everycall.dask import ClusterProfile

    with pytest.raises(ValueError, match="client"):
        ClusterProfile()
