import pandas as pd

# pandas 2 changes the last digits unless asked not to; later versions are exact and deprecate the argument.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def read_reference(path, **options):
    """Read a tab-separated table of reference values at full precision, without any code of ours."""
    return pd.read_csv(path, sep="\t", **_EXACT, **options)
