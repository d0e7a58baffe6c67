"""Network protocols, and a circuit of unreliable gates."""

from .case import Case, text


def brp(chunks: int, retries: int) -> Case:
    """Bounded retransmission over lossy channels: the chance that the sender gives up."""
    pgcl = f"""\
nat sent; nat retries; bool acked; bool failed;
while (sent < {chunks} & !failed) {{
    {{ acked := false }} [0.02] {{ {{ acked := false }} [0.01] {{ acked := true }} }}
    if (acked) {{
        sent := sent + 1;
        retries := 0
    }} else if (retries < {retries}) {{
        retries := retries + 1
    }} else {{
        failed := true
    }}
}}
"""
    prism = f"""\
dtmc
const double ok = 0.98 * 0.99;
module sender
  sent : [0..{chunks}];
  lost : [0..{retries + 1}];
  [] sent<{chunks} & lost<={retries} -> ok:(sent'=sent+1)&(lost'=0) + 1-ok:(lost'=lost+1);
endmodule
"""
    return Case(pgcl, "P=? [failed]", prism, [f"P=? [F lost>{retries}]"])


def nand(n: int, restorations: int) -> Case:
    """NAND multiplexing with bundles of n faulty gates: the chance that under a tenth of the outputs are wrong."""
    stages = 2 * restorations + 1
    pgcl = f"""\
nat stage; nat gate; nat ones; nat xs; nat ys; bool x; bool y; bool out;
while (stage < {stages}) {{
    xs := ones; ys := ones; ones := 0; gate := 0;
    while (gate < {n}) {{
        if (stage = 0) {{
            x := bernoulli(0.9);
            y := bernoulli(0.9)
        }} else {{
            // One bundle is taken in order, and the other in a random order.
            x := xs > 0;
            y := bernoulli(ys / ({n} - gate));
            if (x) {{ xs := xs - 1 }}
            if (y) {{ ys := ys - 1 }}
        }}
        {{ out := x & y }} [0.02] {{ out := !(x & y) }}
        if (out) {{ ones := ones + 1 }}
        gate := gate + 1
    }}
    stage := stage + 1
}}
"""
    step = "(gate'=gate+1)&(xs'=max(xs-1,0))"
    prism = f"""\
dtmc
const int N = {n};
const double err = 0.02;
const double first = 0.81*err + 0.19*(1-err);
formula y = ys/(N-gate);
formula high = xs>0 ? err : 1-err;
module unit
  stage : [0..{stages - 1}];
  gate : [0..N];
  xs : [0..N];
  ys : [0..N];
  ones : [0..N];
  [] stage=0 & gate<N -> first:(gate'=gate+1)&(ones'=min(ones+1,N)) + 1-first:(gate'=gate+1);
  [] stage>0 & gate<N & ys<=N-gate ->
       y*high:{step}&(ys'=max(ys-1,0))&(ones'=min(ones+1,N))
     + y*(1-high):{step}&(ys'=max(ys-1,0))
     + (1-y)*(1-err):{step}&(ones'=min(ones+1,N))
     + (1-y)*err:{step};
  [] stage<{stages - 1} & gate=N -> (stage'=stage+1)&(gate'=0)&(xs'=ones)&(ys'=ones)&(ones'=0);
endmodule
"""
    return Case(
        pgcl, f"P=? [10 * ones < {n}]", prism, [f"P=? [F stage={stages - 1} & gate=N & 10*ones<N]"]
    )


def zeroconf(probes: int) -> Case:
    """Picking a network address and probing it, with rare replies: the chance of keeping one that is in use."""
    pgcl = f"""\
nat probes; bool taken; bool configured; bool reply;
while (!configured) {{
    taken := bernoulli(1/2);
    probes := 0;
    reply := false;
    while (taken & !reply & probes < {probes}) {{
        reply := bernoulli(2 / {probes});
        probes := probes + 1
    }}
    configured := !reply
}}
"""
    prism = f"""\
dtmc
const int N = {probes};
module host
  probe : [-1..N+1] init 0; // -1: the address is free; 0: picking; N+1: no probe was answered
  [] probe=0 -> 0.5:(probe'=1) + 0.5:(probe'=-1);
  [] probe>0 & probe<=N -> 2/N:(probe'=0) + 1-2/N:(probe'=probe+1);
endmodule
"""
    return Case(pgcl, "P=? [taken]", prism, ["P=? [F probe=N+1]"])


def crowds(members: int, runs: int) -> Case:
    """Anonymous routing through a crowd: the chance that the sender is seen in over a tenth of the runs."""
    limit = runs // 10
    pgcl = f"""\
nat runs; nat seen; nat holder; bool delivered;
while (runs < {runs}) {{
    holder := 1;
    delivered := false;
    while (!delivered) {{
        {{
            // A corrupt member notes who passed the message on.
            if (holder = 1) {{ seen := seen + 1 }}
            delivered := true
        }} [0.091] {{
            {{ holder := unif(1, {members}) }} [0.8] {{ delivered := true }}
        }}
    }}
    runs := runs + 1
}}
"""
    prism = f"""\
dtmc
const double bad = 0.091;
const double forward = (1-bad) * 0.8;
module crowd
  runs : [0..{runs}];
  seen : [0..{limit + 1}];
  sender : bool init true;
  [] runs<{runs} & seen<={limit} ->
       bad:(runs'=runs+1)&(seen'=seen+(sender ? 1 : 0))&(sender'=true)
     + 1-bad-forward:(runs'=runs+1)&(sender'=true)
     + forward/{members}:(sender'=true)
     + forward*{members - 1}/{members}:(sender'=false);
endmodule
"""
    return Case(pgcl, f"P=? [seen > {limit}]", prism, [f"P=? [F seen>{limit}]"])


def backoff(packets: int, doublings: int) -> Case:
    """Two stations share a channel, with exponential backoff: the expected collisions until one is done."""
    widest = 2**doublings
    pgcl = text(
        "nat collisions;",
        (f"nat sent{i}; nat wait{i}; nat window{i} := 1;" for i in (1, 2)),
        f"while (sent1 < {packets} & sent2 < {packets}) {{",
        "    if (wait1 = 0 & wait2 = 0) {",
        "        collisions := collisions + 1;",
        (
            f"        window{i} := min(2 * window{i}, {widest}); wait{i} := unif(0, window{i} - 1);"
            for i in (1, 2)
        ),
        "    } else {",
        (
            f"        if (wait{i} > 0) {{ wait{i} := wait{i} - 1 }} else {{ sent{i} := sent{i} + 1; window{i} := 1; wait{i} := unif(0, 1) }}"
            for i in (1, 2)
        ),
        "    }",
        "}",
    )

    def collide(level: int) -> str:
        now = min(level + 1, doublings)
        draws = (f"1/{2**now}:(level1'={now})&(wait1'={slot})" for slot in range(2**now))
        return (
            f"  [collide] sent1<{packets} & wait1=0 & level1={level} -> " + " + ".join(draws) + ";"
        )

    sends = "(sent1'=sent1+1)&(level1'=0)"
    prism = text(
        "dtmc",
        "module station1",
        f"  sent1 : [0..{packets}];",
        f"  level1 : [0..{doublings}];",
        f"  wait1 : [0..{widest - 1}];",
        map(collide, range(doublings + 1)),
        f"  [slot] sent1<{packets} & wait1>0 -> (wait1'=wait1-1);",
        f"  [slot] sent1<{packets} & wait1=0 & wait2>0 -> 0.5:{sends} + 0.5:{sends}&(wait1'=1);",
        "endmodule",
        "module station2 = station1 [sent1=sent2, level1=level2, wait1=wait2, wait2=wait1] endmodule",
        'rewards "collisions" [collide] true : 1; endrewards',
    )
    return Case(pgcl, "E=? [collisions]", prism, [f"R=? [F sent1={packets} | sent2={packets}]"])
