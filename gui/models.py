"""What the groups say together: life against junction temperature, and TM-21's projections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.estimate import Bounded, NoEstimate
from gui.life import LogAxis, Numbers
from gui.model import RunModel, View
from gui.plot import Plot
from gui.theme import Theme
from gui.widgets import Table, column, label, row
from rig.records import WeibullRow
from rig.wording import bounded, plain

if TYPE_CHECKING:
    from analysis.life.accelerated import AcceleratedFit

_CHANGED = "the stress changed during the run"
_FEWEST_FAILURES = 6


class Models(View):
    def __init__(self, model: RunModel, theme: Theme) -> None:
        super().__init__(model, theme)
        self.arrhenius = Plot(theme, self._arrhenius_numbers, left=LogAxis("left"))
        self.arrhenius.name_axes("Junction at the start of stress (°C)", "Weibull scale (h)")
        self._band, self.line = self.arrhenius.band(theme.faint), self.arrhenius.curve(theme.text)
        self.tm21 = Plot(theme, self._tm21_numbers)
        self.tm21.name_axes("Stress (h)", "Mean light over baseline (%)")
        colours = {name: theme.colour(index) for index, name in enumerate(model.plan.groups)}
        self.items = {
            name: {
                "scale": self.arrhenius.points(colour, size=9),
                "bounds": self.arrhenius.curve(colour, 1.5),
                "mean": self.tm21.curve(colour),
                "fit": self.tm21.curve(colour, 2.5, dashed=True),
            }
            for name, colour in colours.items()
        }
        for plot in (self.arrhenius, self.tm21):
            plot.box.setMouseEnabled(x=False, y=False)
            plot.show_key(colours.items())
        self.table = Table("Model", "Result")
        self.table.setFixedHeight(30 + 19 * min(len(colours) + 1, 6))
        method = label(
            "Arrhenius takes all groups for one kind of LED; bounds are at 95 %. TM-21 is "
            "by the 2021 rules, unverified against the standard.",
            tone="faint",
            wrap=True,
        )
        titles = row(label("Arrhenius", "heading"), label("TM-21", "heading"))
        plots = row(self.arrhenius, self.tm21)
        self.setLayout(column(titles, plots, self.table, method, margin=8))
        self._drawn: object = None

    def redraw(self) -> None:
        facts = self.model.run.state.facts
        # The fits are too slow for every scan, and change only with the run's own estimates.
        if (now := (facts.projected_at_hours, list(facts.fits.values()))) != self._drawn:
            self._drawn = now
            self.table.show_rows([("Arrhenius", self._draw_arrhenius()), *self._draw_tm21()])

    def _draw_arrhenius(self) -> str:
        from analysis.life.fit import SCALE_SHARE

        facts, found = self.model.run.state.facts, self._fit_arrhenius()
        for name, group in self.model.plan.groups.items():
            fit, own = facts.fits.get(name), [c for n in group.channels if (c := self._junction(n))]
            scale = fit.weibull.scale if fit and own and isinstance(fit.weibull, WeibullRow) else ()
            x, y = (
                np.full(len(scale), np.mean(own or 0)),
                np.log10(np.array(scale, float).clip(1e-3)),
            )
            self.items[name]["scale"].setData(x[:1], y[:1])
            self.items[name]["bounds"].setData(x[1:], y[1:])
        for item in (self.line, self._band):
            item.setVisible(not isinstance(found, NoEstimate))
        self.arrhenius.say("No fit." if isinstance(found, NoEstimate) else "")
        if isinstance(found, NoEstimate):
            return f"no fit: {found.reason}"
        tested = [c for number in facts.channels if (c := self._junction(number))]
        x = np.linspace(min(tested), max(tested), 12)
        lives = [found.at({"temperature_c": c}).lives([SCALE_SHARE])[0] for c in x]
        middle, low, high = np.log10([(e.value, e.low, e.high) for e in lives]).clip(-3, 9).T
        self.line.setData(x, middle)
        self._band.show_between(x, low, x, high)
        energy, shape = (_text(found.parameters()[key]) for key in ("ea_ev", "shape"))
        return f"activation energy {energy} eV, shape {shape}"

    def _junction(self, number: int) -> float | None:
        return self.model.channels[number]["junction_c"]  # type: ignore[no-any-return]

    def _fit_arrhenius(self) -> "AcceleratedFit | NoEstimate":
        from analysis.life.accelerated import fit_accelerated
        from analysis.life.sample import Sample

        state, results = self.model.run.state, self.model.channels
        rows = [
            (*channel.life, results[number]["junction_c"])
            for number, channel in state.facts.channels.items()
            if channel.life and results[number]["junction_c"]
        ]
        if state.facts.stress_since_hours:
            return NoEstimate(_CHANGED)
        stress = state.timeline.phases[state.facts.stress_phase or 0]
        if stress.cycling or len(set(stress.condition.currents_ma)) > 1:
            return NoEstimate("it needs one steady temperature, and one current for all groups")
        lower, upper, celsius = np.array(rows, float).reshape(-1, 3).T
        if np.isfinite(upper).sum() < _FEWEST_FAILURES:
            return NoEstimate(f"it needs {_FEWEST_FAILURES} failures with a junction temperature")
        return fit_accelerated(Sample.of(lower, upper), {"temperature_c": celsius}, bounds="lr")

    def _draw_tm21(self) -> Iterator[tuple[str, str]]:
        from analysis.tm21 import fit_path, mean_path, project

        facts, level = self.model.run.state.facts, self.model.plan.failure.light_percent / 100
        for name, group in self.model.plan.groups.items():
            members = (facts.channels[number] for number in group.channels)
            kept = (c for c in members if not c.failure or c.failure.cause == "light")
            units = [tuple(np.array([(0, 1), *own]).T) for c in kept if (own := c.path.readings)]
            path = mean_path(units) if units else NoEstimate("no light readings yet")
            path = NoEstimate(_CHANGED) if facts.stress_since_hours else path
            fit = path if isinstance(path, NoEstimate) else fit_path(path, 2021)
            for key in ("mean", "fit"):
                self.items[name][key].setVisible(not isinstance(fit, NoEstimate))
            if isinstance(fit, NoEstimate):
                yield plain(f"TM-21, {name}"), f"none: {fit.reason}"
                continue
            x, result = (
                np.linspace(fit.window_start_hours, fit.duration_hours, 20),
                project(fit, level),
            )
            self.items[name]["mean"].setData(fit.path.hours, 100 * fit.path.values)
            self.items[name]["fit"].setData(x, 100 * fit.b * np.exp(-fit.alpha * x))
            yield plain(f"TM-21, {name}"), result.reported or f"none: {'; '.join(result.unmet)}"

    def _arrhenius_numbers(self) -> Numbers:
        curves = [("fit", "scale", self.line), *self._curves("scale", "bounds")]
        rows = ((*names, x, 10**y) for *names, item in curves for x, y in _points(item))
        return ("group", "kind", "junction (°C)", "stress (h)"), rows

    def _tm21_numbers(self) -> Numbers:
        curves = self._curves("mean", "fit")
        rows = ((*names, x, y) for *names, item in curves for x, y in _points(item))
        return ("group", "kind", "stress (h)", "light (%)"), rows

    def _curves(self, *kinds: str) -> list[tuple[str, str, Any]]:
        return [(name, kind, items[kind]) for name, items in self.items.items() for kind in kinds]


def _points(item: Any) -> list[tuple[float, float]]:
    return list(zip(*item.getData(), strict=True)) if item.isVisible() else []


def _text(estimate: Bounded) -> str:
    if estimate.low <= 0:
        return f"{estimate.value:.2f} ({estimate.low:.2f} to {estimate.high:.2f})"
    return bounded(estimate.value, (estimate.low, estimate.high))
