"""Prints a Markdown table of our measurements beside a rival's, row by row as they are taken."""

from collections.abc import Iterable
from statistics import geometric_mean

from row import count, duration, rounded, size
from tools import Measurement

# Below this many seconds, a time is mostly start-up.
SUBSTANTIAL = 0.3


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_head(*columns: str) -> None:
    print_row(*columns)
    print_row(*["---"] * len(columns))


def taken(measured: Measurement) -> str:
    return duration(measured.seconds) if measured.finished else "no answer"


def print_comparison(rival: str, rows: Iterable[tuple[str, Measurement, Measurement]]) -> None:
    """Each row is a title, our measurement and the rival's."""
    print_head("model", "time", rival, "faster", "states", f"{rival}'s", "memory", f"{rival}'s")
    ratios, unanswered = [], []
    for title, ours, theirs in rows:
        ratio = theirs.seconds / ours.seconds if ours.finished and theirs.finished else None
        if ratio:
            ratios.append((theirs.seconds, ratio, title))
        else:
            unanswered.append(title)
        print_row(
            *(title, taken(ours), ", ".join(filter(None, [taken(theirs), theirs.engine]))),
            f"{rounded(ratio)}×" if ratio else "",
            *(count(ours.states), count(theirs.states), size(ours.memory), size(theirs.memory)),
        )
    print()
    slow = f"where {rival} needs {SUBSTANTIAL} s or more"
    for least, which in [(0, "that both answer"), (SUBSTANTIAL, slow)]:
        if chosen := [(ratio, title) for seconds, ratio, title in ratios if seconds >= least]:
            mean, (worst, title) = geometric_mean(ratio for ratio, _ in chosen), min(chosen)
            print(
                f"- Over the {len(chosen)} rows {which}: geometric mean {rounded(mean)}×,",
                f"worst {rounded(worst)}× on {title}.",
            )
    if unanswered:
        print(f"- Not in the means, for want of an answer: {', '.join(unanswered)}.")
