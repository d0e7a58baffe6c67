"""Randomised distributed algorithms."""

from .case import STEPS, Case, program, text, upto


def herman_tokens(n: int) -> list[str]:
    return [f"x{i} = x{(i - 2) % n + 1}" for i in upto(n)]


def herman_prism(n: int) -> str:
    return text(
        "dtmc",
        "module p1",
        "  x1 : [0..1];",
        f"  [step] x1=x{n} -> 0.5:(x1'=0) + 0.5:(x1'=1);",
        f"  [step] x1!=x{n} -> (x1'=x{n});",
        "endmodule",
        (f"module p{i} = p1 [x1=x{i}, x{n}=x{i - 1}] endmodule" for i in range(2, n + 1)),
        'label "stable" = '
        + " + ".join(f"({token} ? 1 : 0)" for token in herman_tokens(n))
        + " = 1;",
        STEPS,
    )


def herman_p(n: int, rounds: int = 5) -> Case:
    """Herman's ring of n (odd) processes, all equal at first: the chance of one token within a few rounds."""
    return Case(
        program("herman-p", N=n, ROUNDS=rounds), herman_prism(n), [f'P=? [F<={rounds} "stable"]']
    )


def herman_e(n: int) -> Case:
    """Herman's ring of n (odd) processes, all equal at first: the expected rounds until one token is left."""
    return Case(program("herman-e", N=n), herman_prism(n), ['R=? [F "stable"]'])


def leader(n: int, ids: int) -> Case:
    """Synchronous leader election among n processes: the expected rounds until some drawn id is unique."""
    unique = " | ".join(
        "(" + " & ".join(f"id{i} != id{j}" for j in upto(n) if j != i) + ")" for i in upto(n)
    )
    prism = text(
        "dtmc",
        f"formula unique = {unique};",
        "module round",
        "  phase : [0..2];",
        "  [draw] phase=0 -> (phase'=1);",
        "  [compare] phase=1 -> (phase'=unique ? 2 : 0);",
        "endmodule",
        "module p1",
        f"  id1 : [0..{ids - 1}];",
        "  [draw] true -> " + " + ".join(f"1/{ids}:(id1'={v})" for v in range(ids)) + ";",
        "  [compare] true -> (id1'=0);",
        "endmodule",
        (f"module p{i} = p1 [id1=id{i}] endmodule" for i in range(2, n + 1)),
        'rewards "rounds" phase=0 : 1; endrewards',
    )
    return Case(program("leader", N=n, IDS=ids), prism, ["R=? [F phase=2]"])


def consensus(n: int, k: int) -> str:
    edge = (k + 1) * n
    return text(
        "mdp",
        f"global counter : [-{edge}..{edge}] init 0;",
        "module p1",
        "  pc1 : [0..3];",
        "  coin1 : [0..1];",
        "  [] pc1=0 -> 0.5:(coin1'=0)&(pc1'=1) + 0.5:(coin1'=1)&(pc1'=1);",
        f"  [] pc1=1 & coin1=0 & counter>-{edge} -> (counter'=counter-1)&(pc1'=2);",
        f"  [] pc1=1 & coin1=1 & counter<{edge} -> (counter'=counter+1)&(coin1'=0)&(pc1'=2);",
        f"  [] pc1=2 & counter<=-{k * n} -> (pc1'=3);",
        f"  [] pc1=2 & counter>={k * n} -> (coin1'=1)&(pc1'=3);",
        f"  [] pc1=2 & counter>-{k * n} & counter<{k * n} -> (pc1'=0);",
        "endmodule",
        (f"module p{i} = p1 [pc1=pc{i}, coin1=coin{i}] endmodule" for i in range(2, n + 1)),
        'label "decided" = ' + " & ".join(f"pc{i}=3" for i in upto(n)) + ";",
    )


def consensus_min(n: int, k: int) -> Case:
    """The shared coin of Aspnes and Herlihy for n processes: the least chance that all decide on heads."""
    heads = " & ".join(f"coin{i} = 1" for i in upto(n))
    return Case(
        program("consensus", N=n, K=k), consensus(n, k), [f'Pmin=? [F "decided" & {heads}]']
    )


def consensus_max(n: int, k: int) -> Case:
    """The shared coin of Aspnes and Herlihy for n processes: the greatest chance that they disagree."""
    differ = " | ".join(f"coin1 != coin{i}" for i in range(2, n + 1))
    query = f'Pmax=? [F "decided" & ({differ})]'
    return Case(program("consensus", N=n, K=k), consensus(n, k), [query], asked=1)


def israeli_jalfon(n: int) -> Case:
    """A ring of n processes whose tokens walk and merge: the most expected steps until one is left."""
    tokens = " + ".join(f"q{i}" for i in upto(n))
    left, right = {i: (i - 2) % n + 1 for i in upto(n)}, {i: i % n + 1 for i in upto(n)}
    prism = text(
        "mdp",
        "module ring",
        (f"  q{i} : [0..1] init 1;" for i in upto(n)),
        (
            f"  [] q{i}=1 -> 0.5:(q{i}'=0)&(q{left[i]}'=1) + 0.5:(q{i}'=0)&(q{right[i]}'=1);"
            for i in upto(n)
        ),
        "endmodule",
        f'label "stable" = {tokens} = 1;',
        STEPS,
    )
    return Case(program("israeli-jalfon", N=n), prism, ['Rmax=? [F "stable"]'])
