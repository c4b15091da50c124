import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# As the command does. NumPy reads this when it is first imported, and every core already has a worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A model's syntax tree and IR are many objects in cycles. They are cheapest to collect once their test has ended.
OBJECTS_PER_COLLECTION = 100_000
gc.set_threshold(20 * OBJECTS_PER_COLLECTION)

# A shell's `&` starts pytest with SIGINT ignored. The tests of Ctrl-C, and their processes, would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# Servers run in other processes only on Linux and macOS.
if os.name != "posix":
    collect_ignore = ["protocol/test_other_processes.py", "protocol/test_vlab_programs.py"]


# These compile few kernels, and last about as long as compiling all the kernels does.
FOLDERS_WITHOUT_KERNELS = {"conformance", "engine", "jit", "language"}


def pytest_collection_modifyitems(config, items):
    """Let the second worker start with tests that need no kernels, while the first worker compiles those.

    Each worker starts with an equal share of the list of tests.
    """
    if not hasattr(config, "workerinput"):
        return
    share = len(items) // config.workerinput["workercount"]
    without_kernels = [item for item in items if item.path.parent.name in FOLDERS_WITHOUT_KERNELS]
    others = [item for item in items if item.path.parent.name not in FOLDERS_WITHOUT_KERNELS]
    items[:] = others[:share] + without_kernels + others[share:]


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests themselves stay to the end


def pytest_runtest_logfinish():
    new_objects, _, _ = gc.get_count()
    if new_objects > OBJECTS_PER_COLLECTION:
        gc.collect()
        gc.freeze()  # what outlives a test, such as Numba's objects or a shared model, is not searched again


@pytest.fixture(scope="session", autouse=True)
def _compile_each_kernel_once(request, tmp_path_factory):
    """A worker waits for a kernel that another worker is compiling, and then finds it in the cache."""
    if not hasattr(request.config, "workerinput") or os.name != "posix":
        yield
        return
    import fcntl

    from lsys.jit.kernel import _Kernel

    shared_folder = tmp_path_factory.getbasetemp().parent
    prepare = _Kernel._prepare

    def prepare_in_turn(kernel, *arguments):
        function = kernel.function
        with (shared_folder / f"{function.__module__}.{function.__name__}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return prepare(kernel, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_Kernel, "_prepare", prepare_in_turn)
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder that is the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
