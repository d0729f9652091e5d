"""Where Mesa 3.3 to 3.5 differ. Nothing else in the package asks which one it has."""

import mesa

_VERSION = tuple(int(part) for part in mesa.__version__.split(".")[:2])


class AnyVersionModel(mesa.Model):
    """A `mesa.Model` that behaves alike on all of them."""

    _agents_made = 0

    def run_model(self) -> None:
        """Step until `running` is False."""
        while self.running:
            before = self.steps
            self.step()
            if self.steps == before:  # Mesa 3.5 ignores step() once it has been interrupted
                type(self).step(self)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 numbers agents in a class-level table that would keep this model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)

    def _collect(self) -> None:
        """Before Mesa 3.5, `batch_run` asks for steps 0 to n − 1, but rows are filed under 1 to n.

        It would then end on a stale row, so file each one step earlier.
        """
        collector = self.datacollector
        collector.collect(self)
        if _VERSION < (3, 5) and len(collector.model_vars.get("sweep", ())) == self.steps:
            if stamps := getattr(collector, "_collection_steps", None):
                stamps[-1] -= 1
            if collector.agent_reporters:
                step, records = collector._agent_records.popitem()
                collector._agent_records[step - 1] = records
