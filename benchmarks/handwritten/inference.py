"""Inference. In the PRISM-language models a run that contradicts the evidence goes to t = -1."""

import itertools

from .case import Case, program, text, upto


def bayes(n: int) -> Case:
    """A network of n nodes, each with the two before it as parents; every fourth is observed at the end."""
    asked = n // 8 * 4 + 1
    evidence = {i: i % 3 != 0 for i in range(4, n + 1, 4)}

    def chance(i: int, parents: int) -> float:
        return (10 + (17 * i + 23 * parents + 7 * i * parents) % 81) / 100

    def command(i: int) -> str:
        a, b, c, d = (chance(i, parents if i > 2 else 0) for parents in (3, 2, 1, 0))
        p = f"(old ? (new ? {a} : {b}) : (new ? {c} : {d}))"
        yes, no = (
            "(t'=-1)"
            if evidence.get(i, v) != v
            else f"(t'={i})&(old'=new)&(new'={str(v).lower()})"
            + "&(hit'=true)" * (v and i == asked)
            for v in (True, False)
        )
        return f"  [] t={i - 1} -> {p}:{yes} + 1-{p}:{no};"

    prism = text(
        "dtmc",
        "module network",
        f"  t : [-1..{n}] init 0;",
        "  old : bool;",
        "  new : bool;",
        "  hit : bool;",
        map(command, upto(n)),
        "endmodule",
    )
    return Case(program("bayes", N=n), prism, [f"P=? [F t={n} & hit]", f"P=? [F t={n}]"])


def noisy_or(causes: int, effects: int = 6) -> Case:
    """Causes drawn first, then noisy-or effects, observed at the end: the chance of the first cause."""
    prior = {c: (3 + 7 * c % 10) / 100 for c in upto(causes)}
    links = {
        c: {
            (c + hop * (1 + c // effects)) % effects + 1: (3 + (c + 2 * hop) % 6) / 10
            for hop in range(3)
        }
        for c in prior
    }
    seen = [f"e{e}" if e % 3 else f"!e{e}" for e in upto(effects)]

    def command(c: int) -> str:
        outcomes = [f"1-{prior[c]}:(t'={c})"]
        for fired in itertools.product((True, False), repeat=len(links[c])):
            p = "*".join(
                f"{w}" if on else f"(1-{w})" for on, w in zip(fired, links[c].values(), strict=True)
            )
            sets = "".join(f"&(e{e}'=true)" for on, e in zip(fired, links[c], strict=True) if on)
            outcomes.append(f"{prior[c]}*{p}:(t'={c}){sets}" + "&(hit'=true)" * (c == 1))
        return f"  [] t={c - 1} -> " + " + ".join(outcomes) + ";"

    end = causes + effects
    prism = text(
        "dtmc",
        "module network",
        f"  t : [0..{end}];",
        "  hit : bool;",
        (f"  e{e} : bool;" for e in upto(effects)),
        map(command, prior),
        (
            f"  [] t={causes + e - 1} -> 0.01:(t'=t+1)&(e{e}'=true) + 0.99:(t'=t+1);"
            for e in upto(effects)
        ),
        "endmodule",
        f'label "seen" = t={end} & ' + " & ".join(seen) + ";",
    )
    return Case(
        program("noisy-or", CAUSES=causes, EFFECTS=effects),
        prism,
        ['P=? [F "seen" & hit]', 'P=? [F "seen"]'],
    )


def hmm(cells: int, steps: int) -> Case:
    """A robot on a striped ring, with a noisy sensor observed at each step: the chance that it ends in the first half."""
    prism = f"""\
dtmc
const int N = {cells};
formula fits = (mod(cell,10)<5) = (mod(t+20,20)<10) ? 0.9 : 0.1;
module robot
  t : [-1..{steps}] init 0;
  cell : [0..N-1];
  [] t>=0 & t<{steps} ->
       0.6*fits:(t'=t+1)&(cell'=mod(cell+1,N)) + 0.3*fits:(t'=t+1)
     + 0.1*fits:(t'=t+1)&(cell'=mod(cell+N-1,N)) + 1-fits:(t'=-1)&(cell'=0);
endmodule
"""
    return Case(
        program("hmm", CELLS=cells, STEPS=steps),
        prism,
        [f"P=? [F t={steps} & cell<{cells // 2}]", f"P=? [F t={steps}]"],
    )


def hmm_late(steps: int) -> Case:
    """A hidden Markov model of three states, unrolled with named variables and observed at the end: its last state."""
    moves = [(0.7, 0.2, 0.1), (0.3, 0.5, 0.2), (0.1, 0.3, 0.6)]
    emits = (0.1, 0.5, 0.8)
    data = {t: (t * t + t // 3) % 5 < 2 for t in upto(steps)}

    def command(state: int, value: bool) -> str:
        kept = [
            round(p * (e if value else 1 - e), 9) for p, e in zip(moves[state], emits, strict=True)
        ]
        outcomes = " + ".join(f"{p}:(t'=t+1)&(s'={s})" for s, p in enumerate(kept))
        return f"  [] t>=0 & t<{steps} & s={state} & {'' if value else '!'}reading -> {outcomes} + {round(1 - sum(kept), 9)}:(t'=-1);"

    prism = text(
        "dtmc",
        "formula reading = " + (" | ".join(f"t={t - 1}" for t in data if data[t]) or "false") + ";",
        "module chain",
        f"  t : [-1..{steps}] init 0;",
        "  s : [0..2];",
        (command(state, value) for state in range(3) for value in (True, False)),
        "endmodule",
    )
    return Case(
        program("hmm-late", STEPS=steps), prism, [f"P=? [F t={steps} & s=0]", f"P=? [F t={steps}]"]
    )
