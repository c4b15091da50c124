"""How a run's `?E` modules reach the environment servers, and how the answers come back.

A `?E` is answered in `exchange.py`: `Exchange.answer` finds a step's queries, and `ask_server` calls each server.
Start reading there. A server is an `Environment` (`environment.py`), and gets its queries as `Queries` (`queries.py`).

- Loading: `service.py` and `vlab_file.py` link a model to its servers, using `registry.py` and `server_options.py`.
- Options that change from step to step: `changing_options.py` reads them, and `option_feed.py` delivers them.
- Other processes: `server_lifetime.py` starts and ends the servers, and `process.py` has the pipes.
- The Arrow protocol: `arrow_server.py` is lsys's side, `arrow_child.py` the other side, `messages.py` the format.
- vlab's text protocol: `vlab_program.py` and `vlab_text.py`.
"""
