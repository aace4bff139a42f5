"""The load that a release's compiler learns from: order flow over FIX and OUCH, in large and small batches."""

from benchmarks import ouch, servers
from benchmarks.engine_flow import drive, make_flow, new_engine
from benchmarks.load import Subscriber, Trader, rest_orders, round_trips, run_cycles

REQUESTS = 25_600


def main():
    with servers.scratch() as folder, servers.start_longlife(folder, ports=ouch.PORTS) as server:
        pid, ports = server.process.pid, server.ready["ports"]
        trader, subscriber = Trader(ports["FIX"]), Subscriber(server.ready["feed"])
        run_cycles(pid, [trader], 2 * REQUESTS, subscriber=subscriber)
        round_trips(trader, 1000, subscriber)
        rest_orders(trader, 5000)
        for version in ouch.VERSIONS.values():
            run_cycles(pid, [ouch.OuchTrader(ports[f"OUCH-{version.name}"], version)], REQUESTS, subscriber=subscriber)
        assert server.stop() == 0  # a process writes its counts as it exits
    drive(new_engine(4), make_flow(REQUESTS, 4), [])  # the cycles never sweep a level or part-fill an order


if __name__ == "__main__":
    main()
