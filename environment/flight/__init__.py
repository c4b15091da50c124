"""The `flight` server: what a flying or burrowing animal perceives, and where it lands.

Start with `flight.py`, the server. `flight_queries.py` defines and checks the requests, and `perception.py` answers
them. The searches are kernels: `nearest_targets.py` for SENSE, SEE, LAND and LEAVE, and `target_totals.py` for COUNT.
Both test boxes against the cones of `view_cones.py`. `node_heap.py` is the priority queue of the nearest search.
"""

from .flight import Flight

__all__ = ["Flight"]
