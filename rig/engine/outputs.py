"""The currents that the engine wants, and making the source agree with them.

Switching on, a board reset, a tripped watchdog and a failed write are all one case: the source's
state differs from the wanted one, and the difference is written.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from drivers.roles import CurrentSource, Floats, ModuleState, SourceState
from rig.plan.model import CHANNELS_PER_MODULE, Plan, module_of
from rig.plan.timeline import Condition


@dataclass(frozen=True)
class _Wanted:
    amps: float
    limit_v: float
    bypassed: frozenset[int]


class Outputs:
    def __init__(self, plan: Plan, source: CurrentSource) -> None:
        self._plan, self._source = plan, source
        self._modules: dict[int, _Wanted] = {}
        self.amps: Floats = np.zeros(len(plan.group_of))  # By channel.

    def want(self, condition: Condition, channels: Collection[int]) -> None:
        """Lights these channels at the condition's currents, and no others."""
        by_group = dict(zip(self._plan.groups, condition.currents_ma, strict=False))
        lit = {c: by_group[self._plan.group_of[c]] / 1e3 for c in channels if by_group}
        self.amps = np.array([lit.get(channel, 0.0) for channel in self._plan.group_of])
        self._modules = {}
        for module in set(map(module_of, lit)):
            on = [channel for channel in lit if module_of(channel) == module]
            limit_v = len(on) * self._plan.limits.voltage_v
            self._modules[module] = _Wanted(lit[on[0]], limit_v, _channels(module) - set(on))

    def agree(self, state: SourceState) -> bool:
        return self._armed(state) and not any(
            self._differs(module, found) for module, found in state.modules.items()
        )

    def enforce(self, state: SourceState) -> None:
        if not self._armed(state):
            self._source.arm_watchdog(self._plan.limits.watchdog_s)
        for module, found in state.modules.items():
            if not self._differs(module, found):
                continue
            wanted = self._modules.get(module, _Wanted(0.0, 0.0, _channels(module)))
            # Down first and up last, so that no LED ever sees more than the current meant for it.
            if found.set_a > wanted.amps:
                self._source.set_current(module, wanted.amps)
            self._source.set_bypass(module, wanted.bypassed)
            if wanted.amps:
                self._source.set_voltage_limit(module, wanted.limit_v)
                self._source.set_current(module, wanted.amps)

    def _armed(self, state: SourceState) -> bool:
        return abs((state.watchdog_s or 0) - self._plan.limits.watchdog_s) < 1e-3

    def _differs(self, module: int, found: ModuleState) -> bool:
        if (wanted := self._modules.get(module)) is None:
            return found.set_a != 0 or found.bypassed != _channels(module)
        return (
            abs(found.set_a - wanted.amps) > 1e-6
            or abs(found.limit_v - wanted.limit_v) > 1e-3
            or found.bypassed != wanted.bypassed
        )


def _channels(module: int) -> frozenset[int]:
    last = module * CHANNELS_PER_MODULE
    return frozenset(range(last - CHANNELS_PER_MODULE + 1, last + 1))
