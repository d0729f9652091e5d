from kchannel_abm import PoreRule


class Plain(PoreRule):
    pass
