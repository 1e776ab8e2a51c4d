"""What every form does: show its function's options, run it, follow alpha, and say what went wrong."""

import logging
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, Self

import ipywidgets as w

import fdrplug
from fdrplug._core.errors import CutTableWarning, GuaranteeWarning, InputError, did_you_mean
from fdrplug._core.findings import with_summary
from fdrplug._core.messages import spelt
from fdrplug._core.options import OptionSpec, option_spec, option_specs
from fdrplug._core.progress import listening
from fdrplug._core.result import Result
from fdrplug._core.threads import using_threads
from fdrplug.io.tables.settings import Encoding, Sheet
from fdrplug.io.tables.settings import reading as reading_with
from fdrplug.widgets import _look
from fdrplug.widgets._calls import Call, chosen, script
from fdrplug.widgets._downloads import FORMATS, Format, Link
from fdrplug.widgets._fields import Field, field_for
from fdrplug.widgets._spelling import Labels
from fdrplug.widgets._view import Page, ResultView, page_of

_SECONDS_BETWEEN_UPDATES = 0.1
_UPLOADS = "A file is confirmed in green when it arrives. If an upload is not, it was too large: type its path."
_READING = [option_spec("sheet", Sheet, None), option_spec("encoding", Encoding, None)]


class Form(w.VBox):
    """A form for one analysis. Show it in a notebook, or drive it with `fill`, `run` and `download`.

    Attributes
    ----------
    result
        The Result (or Check) that is shown, at the alpha shown. None before a run, and after a failed one.
    code
        The Python that gives this result.
    error
        The message that is shown, or None.
    fields
        The controls, by the names that `fill` takes.
    """

    _heading: str
    _about: str
    _formats: ClassVar[Mapping[str, Format]] = FORMATS
    _reads_tables: ClassVar[bool] = True
    """Whether its first call takes ``sheet`` and ``encoding``."""

    def __init__(self, function: str, inputs: Mapping[str, Field], rare: Mapping[str, Field] | None = None) -> None:
        """`function` is named as under ``fp``. An input that is named like one of its options stands in for it."""
        self.result: Result | None = None
        self.code: str | None = None
        self.error: str | None = None
        self._inputs, self._rare = dict(inputs), dict(rare or {})
        if self._reads_tables:
            self._rare |= {spec.name: field_for(spec) for spec in _READING}
        self._options: dict[str, Field] = {}
        self._function = ""
        self._ran: tuple[Call | None, Call, Result] | None = None
        self._is_current = self._arranging = False
        self._last_update, self._read_with = 0.0, dict[str, Any]()
        self._lay_out()
        for field in (*self._inputs.values(), *self._rare.values()):
            field.spell = self._spelt
            field.watch(self._changed)
        self._use(function)
        self._changed()

    @property
    def fields(self) -> dict[str, Field]:
        return {**self._inputs, **self._rare, **self._options}

    def fill(self, **values: Any) -> Self:
        """Set fields, as a user would from the top down. A value that the form does not offer raises InputError."""
        while values:
            if (name := next((name for name in self.fields if name in values), None)) is None:
                unknown = next(iter(values))
                raise InputError(
                    f"This form has no field {unknown!r}.{did_you_mean(unknown, self.fields)}", code="no-such-field"
                )
            self.fields[name].set(values.pop(name))
        return self

    def run(self) -> Self:
        """Press Run. If that fails, `error` says why."""
        self.result = self.code = self._ran = None
        _look.show(self._view, False)
        for field in self.fields.values():
            field.refresh()
        with self._working("Reading the data"):
            reading, settings = self._reading(), self._settings()
            reading = reading and reading.with_keywords(settings)
            options = self._chosen_options(self._function)
            with using_threads(options.get("threads")):
                inputs = None if reading is None else reading.run()
                self._say("Running")
                analysis = self._analysis(inputs, options).with_keywords({} if reading else settings)
                result = analysis.run()
            self._ran = reading, analysis, result if inputs is None else inputs.annotate(result)
            self._is_current = True
            self._say("Drawing", 1)
            self._present(*self._ran)
        return self

    def download(self, format: str = "tsv") -> bytes:
        """Return the file of a download button: ``"tsv"`` or ``"xlsx"`` for the table, ``"html"`` or ``"pdf"``."""
        if self.result is None:
            raise InputError(self.error or "There is no result yet. Run the form first.", code="no-result")
        if format not in self._formats:
            raise InputError(f"This form offers {', '.join(self._formats)}, not {format!r}.", code="unknown-format")
        return self._formats[format].content(with_summary(self.result, {"command": self.code}), format)

    # What each form supplies.

    def _arrange(self) -> None:
        """Offer the data's columns and levels, and hide the fields that do not apply. Called after every change."""

    def _reading(self) -> Call | None:
        """Return the call that reads the inputs, unless the analysis reads them itself."""
        return None

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        """Return the call that gives the Result, from what `_reading` returned and the options that were changed."""
        raise NotImplementedError

    def _worded(self, result: Result) -> Result:
        """Add notes that depend on alpha."""
        return result

    def _page(self, result: Any) -> Page:
        return page_of(result)

    def _refits(self, result: Any) -> bool:
        return bool(result._record.refits)

    # The controls.

    def _lay_out(self) -> None:
        self._usual, self._folded, self._level = w.VBox(), w.VBox(), w.VBox()
        self._button = _look.styled(w.Button(description="Run"), "run")
        self._button.on_click(lambda button: self.run())
        self._bar, self._doing, self._message = w.FloatProgress(max=1), w.HTML(), w.HTML()
        _look.show(self._bar, False)
        self._link, self._download_message = Link(), w.HTML()
        self._download_buttons = [w.Button(description=format.label) for format in self._formats.values()]
        for button, ending in zip(self._download_buttons, self._formats, strict=True):
            button.on_click(partial(self._hand_over, ending))
        buttons = _look.styled(w.HBox(self._download_buttons), "row")
        self._view = ResultView([buttons, self._link, self._download_message])
        super().__init__(
            [
                _look.style_sheet(),
                _look.label(self._heading, "title"),
                _look.label(self._about, "about"),
                _look.label("Your data", "step"),
                _look.label(_UPLOADS, "hint"),
                *(field.row for field in self._inputs.values()),
                _look.label("Settings", "step"),
                self._usual,
                _look.styled(w.Accordion([self._folded], titles=["More options"]), "folded"),
                self._level,
                _look.styled(w.HBox([self._button, self._bar, self._doing]), "row"),
                self._message,
                self._view,
            ]
        )
        _look.styled(self, "form")

    def _use(self, function: str) -> None:
        """Show the options of a function. Alpha is kept from the one before."""
        if function == self._function:
            return
        self._function, specs = function, specs_of(function)
        kept = {name: field for name, field in self._options.items() if name == "alpha"}
        own = {*self._inputs, *self._rare}
        self._options = {name: kept.get(name) or field_for(spec) for name, spec in specs.items() if name not in own}
        usual: list[w.Widget] = []
        folded = [field.row for field in self._rare.values()]
        for name, field in self._options.items():
            if name not in kept:
                field.watch(self._follow_alpha if name == "alpha" else self._changed)
            if name != "alpha":
                (folded if specs[name].option.advanced else usual).append(field.row)
        self._usual.children, self._folded.children = usual, folded
        self._level.children = [self._options["alpha"].row]

    def _chosen_options(self, function: str) -> dict[str, Any]:
        """Return alpha, and the options that are not at their default."""
        values = {name: (self.fields[name].value, spec.default) for name, spec in specs_of(function).items()}
        return {name: value for name, (value, default) in values.items() if value != default or name == "alpha"}

    def _settings(self) -> dict[str, Any]:
        return chosen({spec.name: self._rare[spec.name].value for spec in _READING if self._reads_tables})

    def _changed(self) -> None:
        if self._arranging:
            return
        self._arranging, self._is_current = True, False
        try:
            with self._telling(self._message), reading_with(**(settings := self._settings())):
                for field in self.fields.values() if settings != self._read_with else ():
                    field.forget()
                self._read_with = settings
                self._arrange()
        finally:
            self._arranging = False
        self._view.notice.value = _look.marked("The settings have changed since this result. Press Run.", "stale")

    # The result.

    def _follow_alpha(self) -> None:
        with self._telling(self._message):
            alpha = self._options["alpha"].value
            if self._ran is None or not self._is_current:
                return
            reading, analysis, result = self._ran
            if alpha == result._summary["alpha"]:
                self._present(reading, analysis, result)
            elif self._refits(result):
                words = "This result was computed for its own alpha. Press Run to compute it at the new one."
                self._view.notice.value = _look.marked(words, "stale")
            else:
                self._present(reading, analysis.with_keywords({"alpha": alpha}), result.at(alpha))

    def _present(self, reading: Call | None, analysis: Call, result: Result) -> None:
        result = self._worded(result)
        self.result = with_summary(result, self._spelt(result._summary))
        self.code = script(reading, analysis)
        self._link.clear()
        self._view.present(self._page(self.result), self.code)

    def _spelt(self, messages: Any) -> Any:
        return spelt(messages, Labels(self.fields))

    def _hand_over(self, ending: str, button: w.Button) -> None:
        self._download_message.value = _look.marked("Writing the file…", "about")
        with self._working("Writing", self._download_message):
            self._link.send(f"fdrplug_{self._function.removeprefix('tl.')}.{ending}", self.download(ending))

    # Progress and errors.

    @contextmanager
    def _working(self, doing: str, place: w.HTML | None = None) -> Iterator[None]:
        controls = [self._button, *self._download_buttons]
        for control in controls:
            control.disabled = True
        self._say(doing)
        _look.show(self._bar, True)
        try:
            with self._telling(place or self._message), listening(self._advance):
                yield
        finally:
            self._doing.value = ""
            _look.show(self._bar, False)
            for control in controls:
                control.disabled = False

    def _say(self, doing: str, share: float = 0) -> None:
        self._doing.value, self._bar.value = _look.marked(f"{doing}…", "about"), share

    def _advance(self, doing: str, done: int, total: int) -> None:
        if done >= total or time.monotonic() - self._last_update > _SECONDS_BETWEEN_UPDATES:
            self._last_update = time.monotonic()
            self._say(doing, done / max(total, 1))

    @contextmanager
    def _telling(self, place: w.HTML) -> Iterator[None]:
        """Show any failure in the form: what a widget's callback raises, the user never sees."""
        self.error, self._message.value = None, ""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", GuaranteeWarning)  # shown with the result
                warnings.simplefilter("ignore", CutTableWarning)
                yield
        except InputError as error:
            self.error = self._spelt(error.message)
        except OSError as error:
            self.error = str(error)
        except KeyboardInterrupt:
            self.error = "Interrupted."
        except MemoryError:
            self.error = "Out of memory. Use a machine with more memory, or fewer rows."
        except Exception as error:
            logging.getLogger("fdrplug").exception("A form failed")
            self.error = f"fdrplug failed unexpectedly. Please report this: {type(error).__name__}: {error}"
        place.value = _look.marked(self.error or "", "error")


def specs_of(function: str) -> dict[str, OptionSpec]:
    """Return the options of a function that is named as under ``fp``."""
    return option_specs(attrgetter(function)(fdrplug))
