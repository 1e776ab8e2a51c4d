"""What every form does: run its function, and show a result only while it is that of the fields."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import ipywidgets as w

from fdrplug._core.errors import CutTableWarning, GuaranteeWarning, InputError
from fdrplug._core.findings import with_summary
from fdrplug._core.messages import Message
from fdrplug._core.result import Result
from fdrplug._core.threads import using_threads
from fdrplug.widgets import _look, _notebook
from fdrplug.widgets._activity import Activity, explained
from fdrplug.widgets._additions import Additions
from fdrplug.widgets._browser import Window
from fdrplug.widgets._calls import Call, script
from fdrplug.widgets._controls import Controls
from fdrplug.widgets._downloads import FORMATS, Downloads, Format, subject
from fdrplug.widgets._fields import Field
from fdrplug.widgets._view import Page, ResultView, page_of

_STALE = Message("The data or a setting has changed since the last run. Press Run.", code="stale-result")
_OTHER_ALPHA = Message("This method must run again for each alpha. Press Run.", code="stale-result")
_LISTS = {"gene_sets": ("Genes", "Gene sets"), "second_stage": ("Groups", "Features within the groups")}
"""What the switch calls a result and its second list, by the function that gives that."""


@dataclass(frozen=True, eq=False)
class _Plan:
    """What the fields ask for."""

    reading: Call | None
    options: dict[str, Any]
    further: list[Call]
    """Calls that each take the result first, and give another in its place."""
    second: Call | None
    """One that takes the result first, and gives a list beside it."""


@dataclass(frozen=True, eq=False)
class _Run:
    """A finished run, with the `state` of the fields that it is of."""

    state: dict[str, Any]
    plan: _Plan
    analysis: Call
    result: Result
    second: Result | None


class Form(Controls):
    """A form for one analysis. Show it in a notebook, or drive it with `fill`, `run` and `download`.

    Attributes
    ----------
    result
        The Result (or Check) that is shown, at the alpha shown. None before a run, after a failed one, and while the
        data or the settings are not those that ran.
    second
        The list beside it, if there is one: the gene sets, or the features within the groups of `adjust` or `addon`.
    code
        The Python that gives them.
    error
        The message that is shown, or None.
    fields
        The controls, by the names that `fill` takes.
    """

    _formats: ClassVar[Mapping[str, Format]] = FORMATS
    _adds: tuple[str, ...] = ("annotation",)
    """Which fields of `Additions` it has."""

    def __init__(self, function: str, inputs: Mapping[str, Field], rare: Mapping[str, Field] | None = None) -> None:
        """`function` is named as under ``fp``. An input that is named like one of its options stands in for it."""
        self.result: Result | None = None
        self.second: Result | None = None
        self.code: str | None = None
        self.error: str | None = None
        self._ran: _Run | None = None
        self._stale: Message | None = None
        self._arranging = False
        self._arranged: dict[str, Any] = {}
        self._window, self._activity, self._message = Window(), Activity(), w.HTML()
        self._activity.run.on_click(lambda button: self._pressed())
        self._activity.cancel.on_click(lambda button: self._cancel())
        self._downloads = Downloads(self._formats, self._hand_over)
        self._switch = _look.styled(w.ToggleButtons(), "switch")
        self._switch.observe(lambda change: self._changed(), "index")
        self._view, self._additions = ResultView(self._switch, [self._downloads]), Additions(self._adds)
        super().__init__(function, inputs, self._additions.fields, {**(rare or {}), **self._additions.rare})
        self.children += (self._activity, self._window, self._message, self._view)
        self._changed()
        _notebook.keep_watch(self._catch_up, partial(self._catch_up, files_only=True), lambda: self.comm is None)

    def run(self) -> Self:
        """Press Run, and wait for the result. If that fails, `error` says why."""
        self._start(wait=True)
        return self

    def download(self, format: str = "tsv", *, second: bool = False) -> bytes:
        """Return a download of the result, or of its `second` list: ``"tsv"``, ``"xlsx"``, ``"html"`` or ``"pdf"``."""
        self._catch_up()
        if self.result is None and self._stale:
            raise InputError(self._stale)
        if self.result is None:
            raise InputError(self.error or "There is no result yet. Run the form first.", code="no-result")
        if (result := self.second if second else self.result) is None:
            raise InputError("This result has no second list, such as gene sets.", code="no-result")
        return self._downloads.content(with_summary(result, {"command": self.code}), format)

    # What each form supplies.

    def _reading(self) -> Call | None:
        """Return the call that reads the inputs, unless the analysis reads them itself."""
        return None

    def _analysis(self, inputs: Any, options: dict[str, Any]) -> Call:
        """Return the call that gives the Result, from what `_reading` returned and the options that were changed."""
        raise NotImplementedError

    def _has_genes(self) -> bool:
        """Whether gene sets can be tested on what the fields now ask for."""
        return True

    def _second(self) -> Call | None:
        """Return the call that takes the result first, and gives a list beside it."""
        scope = {name: self.fields[name].value for name in ["fdr_scope"] if name in self.fields}
        options = {**(scope if "overall" in scope.values() else {}), "alpha": self._options["alpha"].value}
        return self._additions.gene_sets(options)

    def _subject(self) -> list[str]:
        """Return the words that name its files."""
        return subject(self.fields)

    def _worded(self, result: Result) -> Result:
        """Add notes that depend on alpha."""
        return result

    def _page(self, result: Any) -> Page:
        return page_of(result)

    def _refits(self, result: Any) -> bool:
        return bool(result._record.refits)

    # Changes.

    def _catch_up(self, *, files_only: bool = False) -> None:
        """Notice what has changed outside the form: its files, and the notebook's variables."""
        if self._arranging or self._activity.is_busy:
            return
        changes = [field.refresh(files_only=files_only) for field in self._data.values()]
        if any(changes) or (not files_only and self._ran and self.result and self.code != self._script(self._ran)):
            self._changed()

    def _changed(self) -> None:
        """Bring all that is shown in line with the fields. Nothing else sets `result`."""
        if self._arranging:
            return
        self._arranging, self._stale = True, None
        self.result = self.second = self.code = None
        with self._telling():
            if self._activity.is_busy and self._state() != self._arranged:
                self._activity.stop()
                self._stale = _STALE
            self._rearrange()
            self._additions.arrange(has_genes=self._has_genes())
            self._arranged = self._state()
            self._present(self._options["alpha"].value)
        self._arranging, self._window.has_work = False, self._ran is not None or self._activity.is_busy
        _look.show(self._view, self.result is not None)

    # The run and its result.

    def _pressed(self) -> None:
        # The user's cells and a run must not enter the notebook's R at once.
        is_in_r = any(_notebook.is_r_data(item.value) for field in self._data.values() for item in field.items)
        if not self._activity.is_busy:
            self._start(wait=is_in_r)

    def _start(self, *, wait: bool) -> None:
        self._ran = None
        for field in self._data.values():
            if field.error:  # its cause may have passed
                field.forget()
        self._changed()
        if self.error is None:
            with self._telling():
                reading, options = self._reading(), self._chosen_options(self._function)
                reading = reading and reading.with_keywords(self._settings())
                plan = _Plan(reading, options, self._additions.further(), self._second())
                self._window.has_work = True
                self._activity.start(partial(self._work, self._arranged, plan), self._finish, wait=wait)

    def _work(self, state: dict[str, Any], plan: _Plan) -> _Run:
        with using_threads(plan.options.get("threads")):
            inputs = None if plan.reading is None else plan.reading.run()
            analysis = self._analysis(inputs, plan.options).with_keywords({} if plan.reading else self._settings())
            result = analysis.run() if inputs is None else inputs.annotate(analysis.run())
            for call in plan.further:
                result = call.on(result).run()
            second = None if plan.second is None else plan.second.on(result).run()
        return _Run(state, plan, analysis, result, second)

    def _finish(self, outcome: Callable[[], _Run]) -> None:
        self._window.has_work = False
        with self._telling():
            self._ran = outcome()
            self._changed()
            self._reveal(self._ran.result._summary["warnings"])

    def _cancel(self) -> None:
        if self._activity.is_busy:
            self._activity.stop()
            self._window.has_work = False
            self._tell(explained(KeyboardInterrupt()))

    def _present(self, alpha: float) -> None:
        if (ran := self._ran) is None:
            return
        is_moved = alpha != ran.result._summary["alpha"]
        if ran.state != self._arranged or (is_moved and self._refits(ran.result)):
            self._stale = _STALE if ran.state != self._arranged else _OTHER_ALPHA
            return
        lists = [each.at(alpha) if is_moved else each for each in (ran.result, ran.second) if each is not None]
        lists = [with_summary(each, self._spelt(each._summary)) for each in (self._worded(lists[0]), *lists[1:])]
        if (names := _LISTS[ran.plan.second.name] if ran.plan.second else ("Result",)) != self._switch.options:
            self._switch.options = names
            self._switch.index = 0
        _look.show(self._switch, ran.second)
        shown, code = lists[self._switch.index], self._script(ran)
        self._downloads.offer(shown)
        self._view.present(self._page(shown), code)
        self.result, self.second, self.code = lists[0], ran.second and lists[1], code

    def _script(self, ran: _Run) -> str:
        level, plan = {"alpha": self._options["alpha"].value}, ran.plan
        second = plan.second.with_keywords(level) if plan.second and "alpha" in plan.second.keywords else plan.second
        return script(plan.reading, ran.analysis.with_keywords(level), plan.further, second, _notebook.unused)

    def _hand_over(self, ending: str) -> None:
        self._downloads.message.value = _look.marked("Writing the file…", "help")
        try:
            content = self.download(ending, second=(is_second := self._switch.index == 1))
            which = [self._switch.value.lower()] * is_second
            how = [self._function.removeprefix("tl."), *which, f"alpha{self._options['alpha'].value:g}"]
            self._downloads.hand_over(self._window, content, self._subject(), how, ending)
        except (Exception, KeyboardInterrupt) as error:
            self._downloads.message.value = _look.marked(self._spelt(explained(error)), "error")

    # Messages.

    def _tell(self, error: Message | None) -> None:
        self.error = self._spelt(error)
        self._message.value = _look.marked(self.error or "", "error") or _look.marked(self._stale or "", "stale")
        self._reveal([error] if error else [])

    @contextmanager
    def _telling(self) -> Iterator[None]:
        self.error = None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", GuaranteeWarning)  # shown with the result
                warnings.simplefilter("ignore", CutTableWarning)
                yield
        except (Exception, KeyboardInterrupt) as error:
            self._tell(explained(error))
        else:
            if self.error is None:
                self._tell(None)
