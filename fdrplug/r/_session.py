"""The one place that starts R and calls into it. Arguments go as values, and every failure is one message."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata, resources
from types import ModuleType
from typing import Any

import numpy as np

from fdrplug._core.errors import InputError, MissingExtraError, require

_lock = threading.RLock()  # R has one thread
_STOPS: list[int] = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def is_live(value: Any) -> bool:
    """Whether this is an object of a running R. If rpy2 was never imported, nothing is."""
    module = sys.modules.get("rpy2.rinterface")
    return module is not None and isinstance(value, module.Sexp)


def start(purpose: str) -> ModuleType:
    """Return rpy2's low-level interface with R running, or say why `purpose` cannot have it."""
    try:
        return _started()
    except MissingExtraError as error:
        raise MissingExtraError(f"{purpose} needs R. ", error.message, code=error.code) from None


def call(function: str, *arguments: Any) -> Any:
    """Call a function of bridge.R or of base R."""
    with _lock:
        bridge = _bridge()
        with _stoppable():
            outcome, value = bridge["guarded"](bridge.find(function), *map(_to_r, arguments))
    if outcome[0] == "package":
        raise MissingExtraError(
            f"This needs the R package {value[0]}, which the R that rpy2 uses cannot load. "
            f'In that R, run BiocManager::install("{value[0]}").',
            code="missing-r-package",
        )
    if outcome[0] == "interrupt":
        raise KeyboardInterrupt
    if outcome[0] == "error":
        raise InputError(f"R stopped with: {' '.join(value[0].split())}", code="r-error")
    return value


@contextmanager
def _stoppable(*, interrupts_r: bool = True) -> Iterator[None]:
    """Let a signal's handler end the program while R runs.

    Handlers then run inside one of rpy2's callbacks, which drop what they raise. So interrupt R by its own flag, and
    raise the handler's exception once R has returned.
    """
    raised: list[BaseException] = []

    def interrupt(number: int, frame: Any) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)
            _set_interrupt(interrupts_r)

    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: handler for number in _STOPS if is_main and callable(handler := signal.getsignal(number))}
    try:
        for number in handlers:
            signal.signal(number, interrupt)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if raised:
            _set_interrupt(False)  # R may have finished without seeing it
            raise raised[0] from None


def _set_interrupt(pending: bool) -> None:
    library = import_module("rpy2.rinterface_lib.openrlib").rlib
    setattr(library, "UserBreak" if os.name == "nt" else "R_interrupts_pending", int(pending))


@cache
def _started() -> ModuleType:
    if "rpycall" in sys.modules and "rpy2.rinterface" not in sys.modules:
        # reticulate's timers enter Python while rpy2 has released it, which ends the user's R session.
        raise MissingExtraError(
            "Under reticulate, Python cannot call back into R: use the fdrplug command for this.", code="r-unavailable"
        )
    situation = require("rpy2.situation", extra="r")
    if "rpy2.rinterface" not in sys.modules and not _home_of_r(situation):
        raise MissingExtraError(
            "R was not found: install it and put it on the PATH, or set R_HOME.", code="r-unavailable"
        )
    try:
        with warnings.catch_warnings(), _library_path_kept():
            warnings.simplefilter("ignore")  # rpy2's remarks on R's environment variables
            interface = import_module("rpy2.rinterface")
            with _stoppable(interrupts_r=False):  # an R that is interrupted as it starts is of no use
                interface.initr()
    except Exception as error:  # cffi, the loader and rpy2 each have their own class
        version = metadata.version("rpy2")
        if any(sign in str(error).casefold() for sign in ("symbol", "has no function")):
            raise MissingExtraError(
                f'rpy2 {version} is too new for the installed R. Run pip install "rpy2<3.6", or update R.',
                code="r-unavailable",
            ) from None
        raise MissingExtraError(
            f"rpy2 {version} cannot start R ({' '.join(str(error).split())[:200]}). Check that R runs in this "
            "shell; in a conda environment, activate it first.",
            code="r-unavailable",
        ) from None
    return interface


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """rpy2 puts R's folders first. Child Pythons, such as Dask's workers, would then load the system's libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        if before is not None:
            os.environ["LD_LIBRARY_PATH"] = before


def _home_of_r(situation: ModuleType) -> str | None:
    import logging

    logger = logging.getLogger(situation.__name__)
    was_disabled, logger.disabled = logger.disabled, True  # it logs what our message says
    try:
        return situation.get_r_home()
    finally:
        logger.disabled = was_disabled


@cache
def _bridge() -> Any:
    interface = start("This")
    home = interface.baseenv["new.env"](parent=interface.baseenv)
    code = resources.files("fdrplug.r").joinpath("bridge.R").read_text(encoding="utf-8")
    interface.baseenv["eval"](interface.parse(code), home)
    return home


def _to_r(value: Any) -> Any:
    interface = _started()
    if isinstance(value, interface.Sexp):
        return value
    if value is None:
        return interface.NULL
    array = np.atleast_1d(np.asarray(value, dtype=object if isinstance(value, str) else None)).ravel("F")
    vector = {"b": "BoolSexpVector", "i": "IntSexpVector", "f": "FloatSexpVector"}.get(array.dtype.kind)
    return getattr(interface, vector or "StrSexpVector")(array.tolist())
