"""Start a child of the extractor: `python -P extractor_child_main.py MEMORY_BYTES SECONDS`.

The child must import the same `neardup` as its parent, which is the one that holds this script. Putting that package's
folder first on the path would do it, but the folder is usually site-packages, and any stray module there would then
shadow the standard library. So the script loads the one package by its location, and imports nothing of it earlier.
"""

import importlib.machinery
import importlib.util
import sys
from pathlib import Path


def _load_own_package() -> None:
    package = Path(__file__).parent.parent
    folder = str(package.parent)
    spec = importlib.machinery.PathFinder.find_spec("neardup", [folder])
    if spec is None or spec.loader is None:
        raise ImportError(f"There is no package neardup in {folder}.")
    module = importlib.util.module_from_spec(spec)
    sys.modules["neardup"] = module
    spec.loader.exec_module(module)
    # After `pip install --target`, the parsers lie beside the package, in a folder that only the parent was told of.
    if folder not in sys.path:
        sys.path.append(folder)


def main() -> None:
    _load_own_package()
    from neardup.files.extractor_child import serve

    memory_bytes, seconds = sys.argv[1:]
    serve(int(memory_bytes), float(seconds))


if __name__ == "__main__":
    main()
