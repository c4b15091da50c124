"""A server written from the protocol's description alone. Its argument says how it behaves in step 2."""

import os
import signal
import subprocess
import sys
import time

import pyarrow as pa

behaviour = sys.argv[1]


def write(data):
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def send(words, table=None):
    sink = pa.BufferOutputStream()
    if table is not None:
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
    body = sink.getvalue().to_pybytes()
    write(f"{len(body)} {words}\n".encode() + body)


def receive():
    size, *words = sys.stdin.buffer.readline().decode().split() or sys.exit()
    return words, pa.ipc.open_stream(sys.stdin.buffer.read(int(size))).read_all() if int(size) else None


def get(names):
    send(f"get {names}")
    return receive()[1]


def misbehave():
    print("my last words", file=sys.stderr, flush=True)
    match behaviour:
        case "die":
            subprocess.Popen(["sleep", "100"])  # which holds the pipes open
            sys.exit(3)
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "garbage":
            write(b"\xff\xfe hello\n")
        case "no arrow":
            write(b"5 answer\nhello")
        case "huge":
            write(b"99999999999999 answer\n")
        case "short":
            send("answer", get("params").slice(1))
        case "wide":
            send("answer", get("position"))
        case "text":
            send("answer", get("following"))
        case "null":
            send("answer", pa.table([pa.nulls(2, pa.int32())], ["x"]))
        case "misspelt":
            get("positon")
        case "complain":
            send("error too dry")
        case "flood":
            while True:
                os.write(2, b"my last words\n" * 1000)
    time.sleep(100)


print("a banner")
sys.stdout.flush()
send("lsys 2" if behaviour == "newer" else "lsys 1")
_, options = receive()
send("done")
while True:
    (_, step, _, _), _ = receive()
    if behaviour == "tables":
        send("record", get("shapes.triangles").select(["corners_3_x", "owner"]))
        send("answer", get("params position").select(["params_2", "position_y"]))
    elif behaviour == "options":
        send("error " + repr(options.to_pylist()))
    elif behaviour == "seed":
        send("answer", get("seed"))
    elif step == "1":
        send("answer", get("params"))
    else:
        misbehave()
