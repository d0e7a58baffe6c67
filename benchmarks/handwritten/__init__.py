"""Model families for comparing speed, each written twice with the same meaning.

The program, in `programs/`, is what an ordinary user would write. The PRISM-language model here is
what an experienced user of Storm would write: one step for each round, rewards and step bounds in
place of counters, and nothing remembered for longer than it is needed.
"""

from collections.abc import Callable

from .case import Case
from .chains import coupon, tandem, walk
from .counting import birthday, birthday_named, dice, dice_named
from .distributed import consensus_max, consensus_min, herman_e, herman_p, israeli_jalfon, leader
from .inference import bayes, hmm, hmm_late, noisy_or
from .planning import gathering, gridworld_e, gridworld_p, gridworld_sparse, inventory
from .protocols import backoff, brp, crowds, nand, zeroconf

__all__ = ["FAMILIES", "Case"]

FAMILIES: dict[str, Callable[..., Case]] = {
    family.__name__.replace("_", "-"): family
    for family in (
        *(herman_p, herman_e, leader, consensus_min, consensus_max, israeli_jalfon),
        *(brp, nand, zeroconf, crowds, backoff, coupon, walk, tandem),
        *(gridworld_p, gridworld_sparse, gridworld_e, inventory, gathering),
        *(bayes, noisy_or, hmm, hmm_late, dice, dice_named, birthday, birthday_named),
    )
}
