"""The `walk` server, which moves animals over the drawn plant in continuous time. Start reading at `server.py`.

`plant_map.py` turns the drawn plant into *pieces*, which are stem segments and triangles, and links them. An animal
moves along one straight *leg* at a time. `event_loop.py` takes the ends of legs, the timers and the meetings in order
of time, and calls the model's compiled productions. `world_records.py` has the data that all these share.
"""

from .server import Walk

__all__ = ["Walk"]
