"""Work is spread over processes from any thread, as a GUI or a server would ask."""

from concurrent.futures import ThreadPoolExecutor

from host_tests.scenario.paper import VALUES
from offline_tool.bulk.sweep import Sweep
from offline_tool.bulk.vary import parse_variation


def test_a_sweep_with_workers_runs_outside_the_main_thread():
    sweep = Sweep(VALUES, parse_variation("distance_m=5,10,20"))
    with ThreadPoolExecutor(1) as thread:
        points = thread.submit(sweep.run, ["throughput"], workers=2).result()
    assert points == sweep.run(["throughput"], workers=1)
