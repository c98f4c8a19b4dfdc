"""Run each protocol on the paper's worst case for it, where its guarantee can't be improved.

Beside the promise stand the worst fraction that the protocol gave, and the limit that the
certificate proves for any plan with connected zones. All three agree.
"""

from fractions import Fraction

from geocake import protocols
from geocake.certificate import certify
from geocake.model import Graph, Instance
from geocake.protocols import worst_cases

# A ring road with three dead ends, which lie on no common path.
RING = Graph.from_edges([(0, 1), (1, 2), (2, 0), (0, 3), (1, 4), (2, 5)])

CASES = [
    ("egalitarian", "3 agents, 5 equal legs", worst_cases.egalitarian_star(3)),
    ("egalitarian", "20 agents, 39 equal legs", worst_cases.egalitarian_star(20)),
    ("star", "4 agents, 5 uneven legs", worst_cases.uneven_star(4, 5)),
    ("star", "10 agents, 11 uneven legs", worst_cases.uneven_star(10, 11)),
    ("cut-and-choose", "ring with three dead ends", worst_cases.three_bridges(RING)),
    ("chore", "5 agents, 6 equal legs", worst_cases.chore_star(5)),
    ("chore", "20 agents, 21 equal legs", worst_cases.chore_star(20)),
    ("three-chore", "3 agents, 4 equal legs", worst_cases.chore_star(3)),
]


def fractions(instance: Instance, outcome: protocols.Outcome) -> list[float]:
    """Return what each agent got, as a fraction of its own total."""
    return list(instance.loads(outcome.allocation) * instance.targets)


def show(method: str, case: str, *numbers: float) -> None:
    """Print one row of the table."""
    cells = "".join(f"{Fraction(number).limit_denominator(1000)!s:>10}" for number in numbers)
    print(f"{method:<16}{case:<34}{cells}")


def main() -> None:
    """Print the table."""
    print(f"{'method':<16}{'worst case':<34}{'promised':>10}{'given':>10}{'limit':>10}")
    for method, case, instance in CASES:
        outcome = protocols.run(method, instance)
        worst = min if instance.mode == "cake" else max
        limit = certify(instance).bound / instance.n_agents
        promised = worst(outcome.guarantee.fractions)
        show(method, case, promised, worst(fractions(instance, outcome)), limit)

    # The certificate says nothing about these three promises.
    for k in (1, 2, 3, 4):
        instance = worst_cases.ternary_tree(k)
        outcome = protocols.run("pieces", instance, pieces=k + 1)
        case = f"{k + 1} parts, {3**k} leaves"
        show("pieces", case, outcome.guarantee.fractions[0], min(fractions(instance, outcome)))

    instance = worst_cases.double_fork(alpha=0.2, epsilon=1e-7)
    outcome = protocols.run("entitlements", instance, alpha=0.2)
    larger = max(fractions(instance, outcome))
    show("entitlements", "larger zone if the other is 1/5", outcome.guarantee.either_way[1], larger)

    instance = worst_cases.egalitarian_star(2)
    outcome = protocols.run("equitable", instance)
    first, second = fractions(instance, outcome)
    show("equitable", "inequity on 3 equal legs", outcome.guarantee.inequity, abs(first - second))


if __name__ == "__main__":
    main()
