"""Speaks vlab's text as its programs do, and keeps what it is sent in the file `heard`.

Its last argument is the reply to each query. With `late`, it holds its replies back until the last chunk.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

*flags, reply = sys.argv[1:]
settings = Path(flags[flags.index("-e") + 1])
assert "communication type: pipes\n" in settings.read_text()
helper = subprocess.Popen(["sleep", "100"])
Path("pids").write_text(f"{os.getpid()} {helper.pid} {os.getpgrp()}")
Path("settings").write_text(str(settings))
print("\x01", end="", flush=True)
replies = []
with open("heard", "w", buffering=1) as heard:
    for line in sys.stdin:
        heard.write(line)
        first, *rest = line.split()
        if first == "Control:":
            if reply == "hang" or (reply == "linger" and rest[0] == "8"):
                time.sleep(100)
            if reply == "die":
                sys.exit("out of soil")
            if "late" not in flags or int(rest[0]) & 4:
                for start in range(0, len(replies), 100):
                    print("Control: 0\n" * (start > 0) + "".join(replies[start : start + 100]), end="")
                replies = []
            print("Control: 5", flush=True)
        elif rest and rest[0].startswith("E") and reply != "linger":
            replies.append(reply.replace("ID", first).replace("_", " ").replace("|", "\n") + "\n")
