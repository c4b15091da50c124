"""Drives `lsys view` on a virtual display, with real keys and clicks. LSYS_SCREENSHOTS names a folder for pictures."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from lsys.view.window.window import SIZE

PATIENCE = 120


@contextmanager
def virtual_display():
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "{}x{}x24".format(*SIZE), "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


class Viewer:
    def __init__(self, display, folder, *arguments):
        self._display, self._log, self._settings = display, folder / "viewer.log", os.environ | {"DISPLAY": display}
        with self._log.open("w") as log:
            command = [sys.executable, "-m", "lsys", "view", *arguments]
            self.process = subprocess.Popen(command, cwd=folder, env=self._settings, stdout=log, stderr=log)
        self._name = arguments[0]

    def close(self):
        self.process.kill()
        self.process.wait()

    def do(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=self._settings, capture_output=True, text=True, check=False).stdout.strip()

    def press(self, *keys):
        self.do("mousemove", 30, 400, "key", *keys)

    def click(self, x, y):
        self.do("mousemove", round(x), round(y), "click", 1)

    def slide(self, slider, share):
        (start, end), height = slider
        self.click((start + share * (end - start)) * SIZE[0], (1 - height) * SIZE[1])

    @property
    def said(self):
        return self._log.read_text()

    def until(self, holds):
        deadline = time.monotonic() + PATIENCE
        while not (result := holds()):
            assert self.process.poll() is None, self.said
            assert time.monotonic() < deadline, self.said
            time.sleep(0.15)  # each look takes time from the viewer
        return result

    def shows(self, progress):
        """Waits for this in the title."""
        return self.until(lambda: self.do("search", "--name", self._name, "getwindowname").endswith(progress))

    def look(self, name=None):
        picture = ImageGrab.grab(xdisplay=self._display)
        if name and "LSYS_SCREENSHOTS" in os.environ:
            picture.save(Path(os.environ["LSYS_SCREENSHOTS"], f"{name}.png"))
        return np.asarray(picture).astype(int)
