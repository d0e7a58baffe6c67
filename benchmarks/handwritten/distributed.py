"""Randomised distributed algorithms."""

from .case import STEPS, Case, choose, text, upto


def herman_tokens(n: int) -> list[str]:
    return [f"x{i} = x{(i - 2) % n + 1}" for i in upto(n)]


def herman_pgcl(n: int, guard: str) -> str:
    left = {i: f"x{i - 1}" if i > 1 else "last" for i in upto(n)}
    return text(
        (f"bool x{i};" for i in upto(n)),
        "bool last;",
        "nat rounds;",
        "const tokens := " + " + ".join(f"[{token}]" for token in herman_tokens(n)) + ";",
        f"while ({guard}) {{",
        f"    last := x{n};",
        (
            f"    if (x{i} = {left[i]}) {{ x{i} := bernoulli(1/2) }} else {{ x{i} := {left[i]} }}"
            for i in reversed(upto(n))
        ),
        "    rounds := rounds + 1",
        "}",
    )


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
    pgcl = herman_pgcl(n, f"tokens > 1 & rounds < {rounds}")
    return Case(pgcl, "P=? [tokens = 1]", herman_prism(n), [f'P=? [F<={rounds} "stable"]'])


def herman_e(n: int) -> Case:
    """Herman's ring of n (odd) processes, all equal at first: the expected rounds until one token is left."""
    return Case(herman_pgcl(n, "tokens > 1"), "E=? [rounds]", herman_prism(n), ['R=? [F "stable"]'])


def leader(n: int, ids: int) -> Case:
    """Synchronous leader election among n processes: the expected rounds until some drawn id is unique."""
    unique = " | ".join(
        "(" + " & ".join(f"id{i} != id{j}" for j in upto(n) if j != i) + ")" for i in upto(n)
    )
    pgcl = text(
        "nat rounds; bool elected;",
        (f"nat id{i};" for i in upto(n)),
        "while (!elected) {",
        (f"    id{i} := unif(1, {ids});" for i in upto(n)),
        f"    elected := {unique};",
        "    rounds := rounds + 1",
        "}",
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
    return Case(pgcl, "E=? [rounds]", prism, ["R=? [F phase=2]"])


def consensus(n: int, k: int) -> tuple[str, str]:
    def process(i: int) -> list[str]:
        return [
            f"    if (turn = {i}) {{",
            f"        if (pc{i} = 0) {{ coin{i} := bernoulli(1/2); pc{i} := 1 }}",
            f"        else if (pc{i} = 1) {{ counter := counter + 2 * coin{i} - 1; coin{i} := 0; pc{i} := 2 }}",
            f"        else if (counter <= -{k * n}) {{ pc{i} := 3 }}",
            f"        else if (counter >= {k * n}) {{ coin{i} := 1; pc{i} := 3 }}",
            f"        else {{ pc{i} := 0 }}",
            "    }",
        ]

    pgcl = text(
        "int counter; int turn;",
        (f"int pc{i}; int coin{i};" for i in upto(n)),
        "while (" + " | ".join(f"pc{i} < 3" for i in upto(n)) + ") {",
        "    " + choose([f"turn := {i}" for i in upto(n)]),
        "    // A process that has decided passes its turn on.",
        "    while ("
        + " | ".join(f"turn = {i} & pc{i} = 3" for i in upto(n))
        + f") {{ turn := turn % {n} + 1 }}",
        *(process(i) for i in upto(n)),
        "}",
    )
    edge = (k + 1) * n
    prism = text(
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
    return pgcl, prism


def consensus_min(n: int, k: int) -> Case:
    """The shared coin of Aspnes and Herlihy for n processes: the least chance that all decide on heads."""
    pgcl, prism = consensus(n, k)
    heads = " & ".join(f"coin{i} = 1" for i in upto(n))
    return Case(pgcl, f"Pmin=? [{heads}]", prism, [f'Pmin=? [F "decided" & {heads}]'])


def consensus_max(n: int, k: int) -> Case:
    """The shared coin of Aspnes and Herlihy for n processes: the greatest chance that they disagree."""
    pgcl, prism = consensus(n, k)
    differ = " | ".join(f"coin1 != coin{i}" for i in range(2, n + 1))
    return Case(pgcl, f"Pmax=? [{differ}]", prism, [f'Pmax=? [F "decided" & ({differ})]'])


def israeli_jalfon(n: int) -> Case:
    """A ring of n processes whose tokens walk and merge: the most expected steps until one is left."""
    tokens = " + ".join(f"q{i}" for i in upto(n))
    left, right = {i: (i - 2) % n + 1 for i in upto(n)}, {i: i % n + 1 for i in upto(n)}
    pgcl = text(
        "nat turn; nat steps;",
        (f"nat q{i} := 1;" for i in upto(n)),
        f"while ({tokens} > 1) {{",
        "    " + choose([f"turn := {i}" for i in upto(n)]),
        "    // A process without a token passes its turn on.",
        "    while (" + " | ".join(f"turn = {i} & q{i} = 0" for i in upto(n)) + ") {",
        f"        turn := turn % {n} + 1",
        "    }",
        (
            f"    if (turn = {i}) {{ q{i} := 0; {{ q{left[i]} := 1 }} [1/2] {{ q{right[i]} := 1 }} }}"
            for i in upto(n)
        ),
        "    steps := steps + 1",
        "}",
    )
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
    return Case(pgcl, "Emax=? [steps]", prism, ['Rmax=? [F "stable"]'])
