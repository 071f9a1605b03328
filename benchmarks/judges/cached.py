"""Keep the results of slow work in `build/`, until its arguments or the judges' code change."""

import hashlib
import pickle
from collections.abc import Callable
from functools import wraps
from pathlib import Path

_HERE = Path(__file__).parent
_FOLDER = _HERE.parents[1] / "build" / "judges"
_SOURCES = "aquacrop_judge", "cases", "dssat_files", "dssat_judge", "places", "rules"


def cached(function: Callable) -> Callable:
    code = "".join((_HERE / f"{name}.py").read_text("utf-8") for name in _SOURCES)

    @wraps(function)
    def load_or_run(*args: object) -> object:
        key = hashlib.sha256(f"{code}{function.__name__}{args!r}".encode()).hexdigest()
        file = _FOLDER / key[:24]
        if not file.exists():
            result = function(*args)
            _FOLDER.mkdir(parents=True, exist_ok=True)
            file.write_bytes(pickle.dumps(result))
        return pickle.loads(file.read_bytes())

    return load_or_run
