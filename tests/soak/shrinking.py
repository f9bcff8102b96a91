"""Takes from a script all that its failure does not need."""

from dataclasses import replace

from tests.soak.script import Round

# What every link must have.
_OF_ANY_LINK = ("framing", "baudrate", "seed", "copies")


class Shrinker:
    """Offers smaller scripts, and is told of each whether it still fails."""

    def __init__(self, script):
        self.best = script
        self._trials = self._all_trials()
        self.candidate = next(self._trials, None)

    def tell(self, fails):
        """Take the candidate's result. After the last one, the candidate is None."""
        if fails:
            self.best = self.candidate
        self.candidate = next(self._trials, None)

    def _all_trials(self):
        before = None
        while before != self.best:
            before = self.best
            yield from self._without_rounds()
            yield from self._on_a_kinder_line()
            yield from self._halving(_steps, _without_steps)
            yield from self._halving(_roles, _without_roles)
            yield from self._halving(_traits, _without_traits)
            yield from self._with_less_waiting()

    def _without_rounds(self):
        for index in reversed(range(len(self.best.rounds))):
            if len(rounds := self.best.rounds) > 1:
                yield replace(self.best, rounds=rounds[:index] + rounds[index + 1 :])

    def _on_a_kinder_line(self):
        if any(each.fault_rate for each in self.best.rounds):
            rounds = [Round(0, each.steps) for each in self.best.rounds]
            yield replace(self.best, rounds=rounds)
        if self.best.has_guests:
            yield replace(self.best, has_guests=False)

    def _halving(self, parts_of, without):
        """Leave out runs of parts, from all of them down to single ones."""
        size = len(parts_of(self.best))
        while size:
            end = len(parts_of(self.best))
            while end > 0:
                start = max(end - size, 0)
                yield without(self.best, parts_of(self.best)[start:end])
                end = start
            size //= 2

    def _with_less_waiting(self):
        for place in _steps(self.best):
            rounds = [
                Round(each.fault_rate, [*each.steps]) for each in self.best.rounds
            ]
            steps = rounds[place[0]].steps
            if steps[place[1]].wait > 2:
                steps[place[1]] = steps[place[1]]._replace(wait=2)
                yield replace(self.best, rounds=rounds)


def _steps(script):
    return [
        (r, s) for r, each in enumerate(script.rounds) for s in range(len(each.steps))
    ]


def _without_steps(script, places):
    """Return it without some steps. The others keep their times."""
    rounds = []
    for r, each in enumerate(script.rounds):
        steps, wait = [], 0.0
        for s, step in enumerate(each.steps):
            wait += step.wait
            if (r, s) not in places:
                steps.append(step._replace(wait=round(wait, 3)))
                wait = 0.0
        rounds.append(Round(each.fault_rate, steps))
    return replace(script, rounds=rounds)


def _roles(script):
    return [(n, key) for n, board in enumerate(script.boards) for key in board.roles]


def _without_roles(script, places):
    boards = [
        replace(board, roles=_kept(board.roles, n, places))
        for n, board in enumerate(script.boards)
    ]
    return replace(script, boards=boards)


def _traits(script):
    traits = [("link", name) for name in script.link if name not in _OF_ANY_LINK]
    for n, board in enumerate(script.boards):
        # An N4D8B08 with no mode of its own has the factory's.
        traits += [(n, name) for name, value in board.sim.items() if value]
        traits += [(n, name) for name in board.presets]
        traits += [(n, name) for name in board.data if name == "restore_outputs"]
    return traits


def _without_traits(script, places):
    boards = [
        replace(
            board,
            data=_kept(board.data, n, places),
            sim=_kept(board.sim, n, places),
            presets=_kept(board.presets, n, places),
        )
        for n, board in enumerate(script.boards)
    ]
    return replace(script, link=_kept(script.link, "link", places), boards=boards)


def _kept(values, owner, places):
    return {key: value for key, value in values.items() if (owner, key) not in places}
