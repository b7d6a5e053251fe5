from .mover import Mover

class KernighanLinPass(Mover):
    def run(self) -> float: ...
