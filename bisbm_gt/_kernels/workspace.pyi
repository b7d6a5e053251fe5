INSTRUCTION_SETS: tuple[str, ...]

class Workspace:
    def __init__(
        self, seed: int, n_threads: int = 1, instruction_set: str | None = None
    ) -> None: ...
