"""What can make a rule's run unsound."""

from collections.abc import Iterator

from ..pores.rule_channel import RuleChannel
from ..result import Result
from .run_caveats import MEMORIES_TO_SETTLE, Caveat, RunCaveats, crossings, whole_sweeps


class RuleCaveats(RunCaveats):
    channel: RuleChannel
    events = "exits"

    def about_the_run(self, result: Result, burn_in: int) -> Iterator[Caveat]:
        return super().about_the_run(result, burn_in) if self.channel.ions else iter(())

    def memory(self, result: Result) -> float:
        """The slower of the gate and the pore's turnover."""
        gate = 1 / max(sum(self.channel.gate.leave), 1e-300)
        if not (exits := sum(crossings(result, self.channel.species))):
            return gate
        # Little's law; half of those released exit.
        return max(gate, result.mean_occupancy * result.sweep / (2 * exits))

    def about_the_pore(self, result: Result) -> Iterator[Caveat]:
        channel = self.channel
        filling = result.max_occupancy > 1.01 * result.mean_occupancy
        # If nothing leaves, no other caveat complains.
        if filling and self.may_stay_shut() and not any(crossings(result, channel.species)):
            arrival = channel.lattice.arrival_time / channel.slowest_step
            burn_in = whole_sweeps(2 * MEMORIES_TO_SETTLE * arrival)
            text = f"The pore starts empty, which biases its occupancy. Use burn_in={burn_in}."
            yield Caveat(text, ("mean_occupancy",))

    def may_stay_shut(self) -> bool:
        return self.channel.p_low == 0
