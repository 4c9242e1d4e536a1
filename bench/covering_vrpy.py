"""vrpy on a routing instance, which comes as JSON on standard input. It needs nothing of netdesign's."""

import json
import sys
import time
from itertools import pairwise, permutations

from networkx import DiGraph
from vrpy import VehicleRoutingProblem


def solve(seconds, distance, load, ready, due, service, capacity, vehicles):
    graph, customers = DiGraph(), range(1, len(load))
    place = {"Source": 0, "Sink": 0} | {j: j for j in customers}
    for name, j in place.items():
        graph.add_node(name, demand=load[j], lower=ready[j], upper=due[j], service_time=service[j])
    depot_arcs = [arc for j in customers for arc in (("Source", j), (j, "Sink"))]
    for a, b in depot_arcs + list(permutations(customers, 2)):
        graph.add_edge(a, b, cost=distance[place[a]][place[b]], time=distance[place[a]][place[b]])
    problem = VehicleRoutingProblem(graph, load_capacity=capacity, time_windows=True, num_vehicles=vehicles)
    start = time.perf_counter()
    problem.solve(time_limit=seconds)
    arcs = (arc for route in problem.best_routes.values() for arc in pairwise(route))
    return time.perf_counter() - start, sum(distance[place[a]][place[b]] for a, b in arcs)


if __name__ == "__main__":
    print(json.dumps(solve(float(sys.argv[1]), **json.load(sys.stdin))))
