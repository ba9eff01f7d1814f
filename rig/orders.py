"""Whether an operator's command can be carried out, as the run stands."""

from rig import commands
from rig.commands import Command, Order
from rig.plan.timeline import extend
from rig.records import Commanded
from rig.state import RunState


def decide(state: RunState, order: Order) -> list[Commanded]:
    """The record of the order, or none if the journal holds it already."""
    if order.id in state.facts.recent_orders:
        return []
    return [Commanded(order=order, refusal=_refusal(state, order.command))]


def _refusal(state: RunState, command: Command) -> str | None:
    facts = state.facts
    number = getattr(command, "channel", None)
    if number is not None and number not in facts.channels:
        return f"the plan has no channel {number}"
    # Notes, labels and acknowledgements also follow a run, when its failures are examined.
    if state.finished and not isinstance(command, commands.Note | commands.Label | commands.Ack):
        return "the run is finished"
    match command:
        case commands.Ack(alarm=str(alarm)) if alarm not in facts.alarms:
            return f'there is no alarm "{alarm}"; the run has {", ".join(facts.alarms) or "none"}'
        case commands.Retire() if reason := facts.channels[command.channel].off_reason:
            return f"channel {number} is already off: {reason}"
        case commands.ReadOutNow() if not (state.phase and state.phase.activity == "age"):
            return "a read-out can be added only while the run is ageing"
        case commands.Extend() if facts.phase >= state.timeline.closing:
            return "the run's ageing is over"
        case commands.Extend():
            try:
                extend(state.timeline, command.hours)
            except ValueError as error:
                return str(error)
    return None
