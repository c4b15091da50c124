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
from lsys.io.leftovers import temporary_folder
from lsys.io.output import replacing
from lsys.view.render.render_process import child_process, read_log

_GIF_TICKS_PER_SECOND = 100  # a GIF counts its delays in hundredths of a second
_FRAME_RATES = (2, 5, 10, 20, 25)  # at each of these, a frame lasts a whole number of ticks
_SHORT_FILM_SECONDS = 10
_LAST_FRAME_TICKS = 100  # the least pause before a GIF starts again
# Players assume these colours, and many play only this pixel format.
_H264_OPTIONS = (
    "-vf scale=out_color_matrix=bt709,format=yuv420p,setparams=color_primaries=bt709:color_trc=iec61966-2-1 "
    "-c:v libx264 -crf 18 -preset fast -movflags +faststart"
)


def default_frame_rate(frames: int) -> int:
    """The slowest frame rate at which a film of so many frames is short, or else the fastest rate."""
    for rate in _FRAME_RATES:
        if frames <= rate * _SHORT_FILM_SECONDS:
            return rate
    return _FRAME_RATES[-1]


def find_encoder() -> str:
    """The absolute path of FFmpeg. If FFmpeg is missing, the Error says how to get it."""
    try:
        found = shutil.which(get_ffmpeg_exe())
    except RuntimeError:
        found = None
    if not found:
        raise Error("films need FFmpeg, which was not found; install it, or set IMAGEIO_FFMPEG_EXE to its path")
    return str(Path(found).absolute())


def write_film(pictures: Iterable[Image.Image], size: tuple[int, int], rate: float, path: Path) -> None:
    """Write RGB pictures of one size as a GIF or an MP4, as the path's suffix says. `rate` is in frames per second."""
    width, height = size
    from_pipe = f"-f rawvideo -pix_fmt rgb24 -video_size {width}x{height} -framerate {rate} -i pipe:0"
    suffix = path.suffix.lower()
    name = f"film{suffix}"
    with temporary_folder() as folder:
        if suffix == ".mp4":
            _run_ffmpeg(f"{from_pipe} {_H264_OPTIONS} {name}", folder, pictures)
        else:
            # The first pass stores the frames without loss and finds one palette for them all. In a single pass,
            # FFmpeg would hold every frame in memory until the palette is known.
            _run_ffmpeg(f"{from_pipe} -c:v qtrle all.mov -vf palettegen -update 1 palette.png", folder, pictures)
            # With no dithering, whatever stays still keeps its pixels, and so is stored only once.
            apply_palette = "-i all.mov -i palette.png -lavfi paletteuse=dither=none:diff_mode=rectangle"
            final_delay = max(_LAST_FRAME_TICKS, round(_GIF_TICKS_PER_SECOND / rate))
            _run_ffmpeg(f"{apply_palette} -final_delay {final_delay} {name}", folder)
        with replacing(path) as draft:
            shutil.copyfile(Path(folder, name), draft)


def _run_ffmpeg(arguments: str, folder: str, pictures: Iterable[Image.Image] = ()) -> None:
    """Run FFmpeg in the folder, with the pictures' pixels as its input. `arguments` is split at spaces."""
    command = [find_encoder(), "-nostdin", "-loglevel", "error", *arguments.split()]
    with (
        tempfile.TemporaryFile() as log,
        child_process(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log) as child,
    ):
        assert child.stdin
        with suppress(BrokenPipeError):  # FFmpeg has ended early, and its log says why
            for picture in pictures:
                child.stdin.write(picture.tobytes())
            child.stdin.close()
        status = child.wait()
        if status:
            reason = read_log(log) or f"status {status}"
            raise Error(f"FFmpeg could not encode the film: {reason}")
