"""Each start is a real process, running the kernels of a tiny package against the cache that the last one left.

They are forked from one that has loaded Numba, which takes longer than all else that they do.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import scatter_app

KERNEL = """
from scatter_app.runtime.jit import kernel
{imports}

@kernel
def run({parameters}):
    return {result}
"""
FILES = {
    "__init__": "",
    "constants": "VALUE = 1",
    "inner": "from scatter_app.runtime.jit import inline\n@inline\ndef inner():\n    return 1",
    "outer": "from scatter_app.runtime.jit import inline\nfrom tiny.inner import inner\n"
    "@inline\ndef outer():\n    return inner()",
    "columns": "from collections import namedtuple\nRow = namedtuple('Row', 'wanted other')",
    "by_constant": KERNEL.format(imports="from tiny.constants import VALUE", parameters="", result="VALUE"),
    "by_helper": KERNEL.format(imports="from tiny.outer import outer", parameters="", result="outer()"),
    "by_column": KERNEL.format(imports="from tiny.columns import Row", parameters="row: Row", result="row.wanted"),
    "by_class": KERNEL.format(imports="", parameters="row", result="row.wanted"),
    "classes": "from collections import namedtuple\nOld = namedtuple('Old', 'wanted')\nROW = Old(1)",
    "alone": KERNEL.format(imports="", parameters="", result="1"),
}
START = """
import json, os, pathlib
os.chdir({folder!r})
sys.path.insert(0, {folder!r})
from numba.core.caching import IndexDataCacheFile
from tiny import alone, by_class, by_column, by_constant, by_helper, classes, columns
{first}
outcome, arguments = dict(), dict(by_column=[columns.Row(1, 2)], by_class=[classes.ROW])
for name in {names}:
    run = globals()[name].run
    value = run(*arguments.get(name, []))
    outcome[name] = [value, "cached" if run.stats.cache_hits else "compiled"]
print(json.dumps(outcome), end="", flush=True)
"""
FORKING = """
import json, os, sys, traceback, numba
numba.njit(lambda: 1)()
for line in sys.stdin:
    if not os.fork():
        try:
            exec(json.loads(line))
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    print("|", os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
KERNELS = ["by_constant", "by_helper", "by_column", "by_class", "alone"]
DIED = 9

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="processes cannot be forked here")


@pytest.fixture(scope="module")
def start():
    environment = os.environ | {"PYTHONPATH": str(Path(scatter_app.__file__).parents[1])}
    environment.pop("NUMBA_CACHE_DIR", None)  # The cache lies in the package, and is copied with it.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def start(folder, names=KERNELS, first=""):
        """Each kernel's result and where its code came from, or None if the process died. `first` follows imports."""
        print(json.dumps(START.format(folder=str(folder), names=names, first=first)), file=parent.stdin, flush=True)
        said, status = parent.stdout.readline().split("|")
        assert int(status) in (0, DIED)
        return json.loads(said) if int(status) == 0 else None

    with subprocess.Popen([sys.executable, "-B", "-c", FORKING], env=environment, **pipes) as parent:
        yield start


def edit(folder, name, old, new):
    (folder / "tiny" / f"{name}.py").write_text(FILES[name].replace(old, new))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory, start):
    folder = tmp_path_factory.mktemp("compiled")
    (folder / "tiny").mkdir()
    for name, text in FILES.items():
        (folder / "tiny" / f"{name}.py").write_text(text)
    assert start(folder) == {name: [1, "compiled"] for name in KERNELS}
    return folder


@pytest.fixture
def folder(compiled, tmp_path):
    return shutil.copytree(compiled, tmp_path / "copy")


def test_an_unchanged_package_loads_from_the_cache(folder, start):
    assert start(folder) == {name: [1, "cached"] for name in KERNELS}


def test_a_change_in_another_file_recompiles_only_the_kernels_that_use_it(folder, start):
    edit(folder, "constants", "1", "2")
    edit(folder, "inner", "1", "2")
    edit(folder, "columns", "wanted other", "other wanted")
    # The old index names a class that is no longer there.
    (folder / "tiny" / "classes.py").write_text(FILES["classes"].replace("Old", "New").replace("1", "2"))
    assert start(folder) == {name: [2, "compiled"] for name in KERNELS} | {"alone": [1, "cached"]}


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [("raise OSError(28, 'No space left on device')", {"alone": [2, "compiled"]}), (f"os._exit({DIED})", None)],
    ids=["full disk", "death"],
)
def test_an_index_whose_code_was_never_written_does_not_run_the_previous_version(folder, start, fault, outcome):
    edit(folder, "alone", "1", "2")
    failing = f"def fail(*arguments): {fault}\nIndexDataCacheFile._save_data = fail"
    assert start(folder, ["alone"], failing) == outcome
    assert start(folder, ["alone"]) == {"alone": [2, "compiled"]}


def test_an_update_while_the_program_runs_does_not_cache_the_old_code_as_the_new(folder, start):
    updated = FILES["inner"].replace("1", "2")
    update = f"pathlib.Path('tiny/inner.py').write_text({updated!r})"
    assert start(folder, ["by_helper"], update)["by_helper"][0] == 1
    assert start(folder, ["by_helper"]) == {"by_helper": [2, "compiled"]}
