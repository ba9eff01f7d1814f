"""A run opened through its journal: read by anyone, added to by its engine alone."""

import hashlib
import json
from functools import cache
from types import TracebackType
from typing import Self

from pydantic import TypeAdapter

from rig.clock import Clock
from rig.plan.loading import parse_plan
from rig.records import Record
from rig.state import Entry, Facts, RunState
from rig.store.folder import RunFolder
from rig.store.journal import Journal

# Bounds the records that anyone must fold on opening, however long the run.
_SNAPSHOT_EVERY = 500
_FACTS = TypeAdapter(Facts)
_TICK_S = 1e-6


@cache
def _layout() -> str:
    """A snapshot is only a cache: one from a version with other facts is passed over."""
    return hashlib.sha256(json.dumps(_FACTS.json_schema(), sort_keys=True).encode()).hexdigest()


class Run:
    def __init__(self, folder: RunFolder, writable: bool = False) -> None:
        folder.require_run()
        self.folder = folder
        self.journal = Journal(folder.journal, writable)
        try:
            meta = self.journal.meta
            self.checked = parse_plan(meta["plan"], f"the plan in {folder.journal}", stored=True)
            self.id: str = meta["run_id"]
            self.start_utc: float = meta["start_utc"]
            self.simulated = bool(meta["simulated"])
            snapshot = self.journal.snapshot(_layout())
            facts = _FACTS.validate_json(snapshot) if snapshot else None
            self.state = RunState(self.checked, facts)
            self._snapshot_id = self.state.facts.last_id
            self.refresh()
        except BaseException:
            self.journal.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.journal.close()

    def refresh(self) -> list[Entry]:
        """Folds in what was committed since the last call, and returns all of it but the scans."""
        events = []
        for entry in self.journal.entries(self.state.facts.last_id):
            self.state.apply(entry)
            if entry.record.kind != "scan":
                events.append(entry)
        return events


class Recorder(Run):
    """The engine's handle. State changes only by what has been committed."""

    def __init__(self, folder: RunFolder) -> None:
        super().__init__(folder, writable=True)

    def start_clock(self, clock: Clock) -> float:
        """Carries run time over the gap since the last record, and returns that gap in seconds."""
        facts = self.state.facts
        gap_s = max(clock.utc() - facts.utc, 0.0) if facts.last_id else 0.0
        self._clock = clock
        self._offset_s = facts.time_s + gap_s - clock.monotonic()
        return gap_s

    def commit(self, *records: Record) -> None:
        """All of the records are stored, or none."""
        if not records:
            return
        facts = self.state.facts
        time_s = max(self._clock.monotonic() + self._offset_s, facts.time_s + _TICK_S)
        utc = self._clock.utc()
        entries = [Entry(facts.last_id + n, time_s, utc, r) for n, r in enumerate(records, 1)]
        self.journal.append(entries)
        for entry in entries:
            self.state.apply(entry)
        if facts.last_id - self._snapshot_id >= _SNAPSHOT_EVERY or facts.stopped:
            self.journal.save_snapshot(_layout(), _FACTS.dump_json(facts))
            self._snapshot_id = facts.last_id
