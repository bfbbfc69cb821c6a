"""No request has to wait for the compiler."""

import subprocess
import sys

LIST_COLD_KERNELS = """
import gc, importlib, pathlib, re
import neardup, neardup_app
from neardup_app.service.process.warm_up import warm_up

warm_up()
for package in (neardup, neardup_app):  # a module that is imported late must not escape
    folder = pathlib.Path(package.__file__).parent
    for path in folder.rglob("*.py"):
        if re.search(r"^@\\w*kernel", path.read_text(), re.MULTILINE):
            importlib.import_module(".".join(path.relative_to(folder.parent).with_suffix("").parts))
kernels = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher" and each.stats.cache_path]
called_by_kernels = {name for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"
                     for name in each.py_func.__code__.co_names}
print(len(kernels))
print(*[each.__name__ for each in kernels if not each.signatures and each.__name__ not in called_by_kernels])
"""


def test_the_warm_up_reaches_every_kernel():
    ended = subprocess.run([sys.executable, "-c", LIST_COLD_KERNELS], capture_output=True, text=True, check=True)
    count, cold = ended.stdout.splitlines()
    assert int(count) > 30
    assert cold == ""
