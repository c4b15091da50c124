"""Encodes pictures as GIF or MP4, with the FFmpeg that comes with imageio-ffmpeg."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from imageio_ffmpeg import get_ffmpeg_exe
from PIL import Image

from lsys.errors import Error
from lsys.io.output import replacing
from lsys.view.render.render_process import child_process, text_of

_RATES = (2, 5, 10, 20, 25)  # each is a whole number of the hundredths of a second that a GIF counts in
_SECONDS = 10
_LAST_DELAY = 100  # hundredths of a second before a GIF starts again
# Players assume these colours, and many play only this pixel format.
_H264 = (
    "-vf scale=out_color_matrix=bt709,format=yuv420p,setparams=color_primaries=bt709:color_trc=iec61966-2-1 "
    "-c:v libx264 -crf 18 -preset fast -movflags +faststart"
)


def usual_rate(frames: int) -> int:
    """The slowest at which the film is short."""
    return next((rate for rate in _RATES if frames <= rate * _SECONDS), _RATES[-1])


def find_encoder() -> str:
    try:
        found = shutil.which(get_ffmpeg_exe())
    except RuntimeError:
        found = None
    if not found:
        raise Error("films need FFmpeg, which was not found; install it, or set IMAGEIO_FFMPEG_EXE to its path")
    return str(Path(found).absolute())


def write_film(pictures: Iterable[Image.Image], size: tuple[int, int], rate: float, path: Path) -> None:
    source = f"-f rawvideo -pix_fmt rgb24 -video_size {size[0]}x{size[1]} -framerate {rate} -i pipe:0"
    name = f"film{path.suffix.lower()}"
    with tempfile.TemporaryDirectory() as folder:
        if name == "film.mp4":
            _encode(f"{source} {_H264} {name}", folder, pictures)
        else:
            # One palette and no dithering: what stays still keeps its pixels, and is stored once.
            # In a single pass, FFmpeg would hold every frame in memory until the palette is known.
            _encode(f"{source} -c:v qtrle all.mov -vf palettegen -update 1 palette.png", folder, pictures)
            mapping = "-i all.mov -i palette.png -lavfi paletteuse=dither=none:diff_mode=rectangle"
            _encode(f"{mapping} -final_delay {max(_LAST_DELAY, round(100 / rate))} {name}", folder)
        with replacing(path) as draft:
            shutil.copyfile(Path(folder, name), draft)


def _encode(arguments: str, folder: str, pictures: Iterable[Image.Image] = ()) -> None:
    command = [find_encoder(), "-nostdin", "-loglevel", "error", *arguments.split()]
    with (
        tempfile.TemporaryFile() as log,
        child_process(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log) as child,
    ):
        assert child.stdin
        with suppress(BrokenPipeError):  # its own message says why it has gone
            for picture in pictures:
                child.stdin.write(picture.tobytes())
            child.stdin.close()
        if status := child.wait():
            raise Error(f"FFmpeg could not encode the film: {text_of(log) or f'status {status}'}")
