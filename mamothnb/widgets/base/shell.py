"""What every widget is built on: checked settings, a status line, a worker, and a tidy end."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import resources
from typing import Any, Self

import ipywidgets
import traitlets
from IPython.display import display

from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.widgets.base.lock import Lock
from mamothnb.widgets.base.settings import Setting, a_chain, a_state
from mamothnb.widgets.base.status import REFUSALS, StatusLine
from mamothnb.widgets.base.worker import Worker
from mamothnb.widgets.page.album import Album, in_voila

STYLE = f"<style>{resources.files(__package__).joinpath('style.css').read_text('utf-8')}</style>"


class UnknownSettingError(InputError, AttributeError):
    """A widget has no setting of this name."""


class Shell(ipywidgets.VBox):
    """A box with a chain and a selected state. `_build` fills it, and `_changed` hears of each change."""

    chain = Setting(None, a_chain, help="The Markov chain that is shown.")
    selected = Setting(None, a_state, on_chain=True, help="The selected state, or None.")

    #: What the constructor was given; see `records_arguments`.
    _arguments: dict[str, Any]
    _open = _built = False

    def __init__(self, **settings: Any) -> None:
        #: Held while settings or controls change, which the worker's thread may do too.
        self.lock = Lock()
        #: Each brings one control up to date.
        self.updaters: list[Callable[[], None]] = []
        self._changes: set[str] | None = set()
        self._notes: list[str] = []
        self.album = Album()
        with self.lock:
            # Before any widget exists, so that a bad argument leaves none behind.
            self._assign(settings)
            for name in self.settings():
                # A default is computed when it is first read, and a change is only noticed after that.
                getattr(self, name)
            super().__init__(_dom_classes=["mm-widget"])
            self.status_line = StatusLine()
            self._style = ipywidgets.HTML(STYLE, layout={"display": "none"})
            self._in_kernel = getattr(self.comm, "kernel", None) is not None
            self._worker = Worker(self.status_line.busy, self.status_line.idle, threaded=self._in_kernel)
            self._changes, self._open = None, True
            self._build()
            self._built = True

    def __setattr__(self, name: str, value: object) -> None:
        is_new = self._built and name[0] != "_" and not hasattr(type(self), name) and not hasattr(self, name)
        # A user's subclass may have attributes of its own, unless they look like slips of the pen.
        if is_new and (type(self) is self.public_class() or self._meant_by(name)):
            raise self._unknown(name)
        super().__setattr__(name, value)

    @classmethod
    def public_class(cls) -> type:
        """The package's own class that this one is or derives from."""
        return next(base for base in cls.__mro__ if base.__module__.startswith("mamothnb."))

    @classmethod
    @cache
    def settings(cls) -> dict[str, Setting]:
        """The traits on which the picture depends, in the order in which they were defined."""
        members = (member for base in reversed(cls.__mro__) for member in vars(base).items())
        return {name: trait for name, trait in members if isinstance(trait, Setting)}

    @property
    def status(self) -> str:
        """The error or note in the status line, if any."""
        return self.status_line.message

    def update(self, **settings: object) -> Self:
        """Change several settings, and draw once.

        Parameters
        ----------
        **settings
            New values, under the names of the constructor's arguments.

        Returns
        -------
        widget
            This one.

        Raises
        ------
        InputError
            If there is no such setting, or it cannot take the value. All settings then stay as they were.

        Examples
        --------
        >>> mm.HeatMap(mm.examples.weather()).update(transform="log", selected="rain").selected
        'rain'
        """
        with self.batch():
            before = {name: getattr(self, name) for name in self.settings()}
            try:
                self._assign(settings)
            except (*REFUSALS, traitlets.TraitError):
                self._assign({name: old for name, old in before.items() if getattr(self, name) is not old})
                raise
        return self

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Treat all changes made inside as one."""
        with self.lock:
            if self._changes is not None:
                yield
                return
            self._changes = set()
            try:
                yield
            finally:
                names, self._changes = self._changes, None
                if names and self._open:
                    self._changed(names)
                    self.update_controls()

    def update_controls(self) -> None:
        """Make the controls show the settings."""
        with self.lock:
            for update in self.updaters:
                update()

    def notify_change(self, change: traitlets.Bunch) -> None:
        """Tell observers of a setting only when the widget has taken in all that changes with it."""
        if change["name"] not in self.settings() or change["type"] != "change":
            super().notify_change(change)
            return
        with self.batch():
            assert self._changes is not None
            self._changes.add(change["name"])
            self.lock.postpone(partial(self._tell_observers, change))
            self._keep_consistent(change)

    def _tell_observers(self, change: traitlets.Bunch) -> None:
        if self._built:
            super().notify_change(change)

    def _keep_consistent(self, change: traitlets.Bunch) -> None:
        """Bring the other settings into line with one that has changed."""
        if change["name"] == "chain" and change["old"] is not None:
            self._adapt(change["old"])

    def close(self) -> None:
        """Stop all work, and free every widget that this one is made of.

        Examples
        --------
        >>> mm.HeatMap(mm.examples.weather()).close()
        """
        if self._open:
            with self.lock:
                self._stop()
                self._open = False
                self.updaters.clear()
                parts = self._parts()
                super().close()
                close_all(parts)

    def _stop(self) -> None:
        """End whatever goes on by itself, before the widget closes."""
        self._worker.submit(None)

    def still(self) -> dict[str, str]:
        """The part of the display that shows where widgets do not run, as on GitHub."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.chain):,} states)"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if not self._open:
            return {"text/plain": f"{self!r}, closed"}
        return {**super()._repr_mimebundle_(**options), **self.still()}

    def _ipython_display_(self) -> None:
        """Show the widget at once, with its busy sign if need be, and then store its picture."""
        if not (self._in_kernel and self._open):
            raise NotImplementedError  # tells IPython to display it in the usual way
        display(super()._repr_mimebundle_(), raw=True)
        if not in_voila():
            self.album.open(self.still().get("image/png"))

    def _require_open(self) -> None:
        if not self._open:
            raise InputError(f"This {type(self).__name__} has been closed. Make a new one.")

    def _parts(self) -> list[ipywidgets.Widget]:
        """The widgets to close, with whatever they hold."""
        return [*self.children, self.layout, self.status_line, self._style]

    def _assign(self, settings: dict[str, Any]) -> None:
        known = self.settings()
        for name in settings.keys() - known.keys():
            raise self._unknown(name)
        for name in known:
            if name in settings:
                setattr(self, name, settings[name])

    def _meant_by(self, name: str) -> list[str]:
        return difflib.get_close_matches(name, self.settings(), 1, 0.75)

    def _unknown(self, name: str) -> UnknownSettingError:
        guess = "".join(f" Did you mean {meant!r}?" for meant in self._meant_by(name))
        return UnknownSettingError(
            f"{type(self).__name__} has no setting {name!r}.{guess} It has {', '.join(self.settings())}."
        )

    def _adapt(self, old: Any) -> None:
        """Reset the settings that the new chain cannot take."""
        for name, setting in self.settings().items():
            if setting.on_chain and getattr(self, name) is not setting.default_value:
                try:
                    setattr(self, name, getattr(self, name))
                except (*REFUSALS, traitlets.TraitError) as error:
                    self._reset(name)
                    if isinstance(error, TooLargeError):
                        self._notes.append(str(error))

    def _reset(self, name: str) -> None:
        try:
            setattr(self, name, self.trait_defaults(name))
        except REFUSALS:  # a subclass's default may not suit the chain
            setattr(self, name, self.settings()[name].default_value)

    def _build(self) -> None:
        """Make the children, once the settings are known to be good."""
        raise NotImplementedError

    def _changed(self, names: set[str]) -> None:
        """React to a change of these settings."""
        raise NotImplementedError


def close_all(parts: Iterable[Any]) -> None:
    """Close these widgets and all that they hold: children, layouts, styles, scales and marks."""
    for part in parts:
        if isinstance(part, Shell):
            part.close()
        elif isinstance(part, ipywidgets.Widget) and part.comm is not None:
            held = [getattr(part, name) for name in part.keys]
            part.close()
            close_all(held)
        elif isinstance(part, list | tuple | dict):
            close_all(part.values() if isinstance(part, dict) else part)
