"""Network protocols, and a circuit of unreliable gates."""

from .case import Case, program, text


def brp(chunks: int, retries: int) -> Case:
    """Bounded retransmission over lossy channels: the chance that the sender gives up."""
    prism = f"""\
dtmc
const double ok = 0.98 * 0.99;
module sender
  sent : [0..{chunks}];
  lost : [0..{retries + 1}];
  [] sent<{chunks} & lost<={retries} -> ok:(sent'=sent+1)&(lost'=0) + 1-ok:(lost'=lost+1);
endmodule
"""
    return Case(program("brp", CHUNKS=chunks, RETRIES=retries), prism, [f"P=? [F lost>{retries}]"])


def nand(n: int, restorations: int) -> Case:
    """NAND multiplexing with bundles of n faulty gates: the chance that under a tenth of the outputs are wrong."""
    stages = 2 * restorations + 1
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
        program("nand", N=n, RESTORATIONS=restorations),
        prism,
        [f"P=? [F stage={stages - 1} & gate=N & 10*ones<N]"],
    )


def zeroconf(probes: int) -> Case:
    """Picking a network address and probing it, with rare replies: the chance of keeping one that is in use."""
    prism = f"""\
dtmc
const int N = {probes};
module host
  probe : [-1..N+1] init 0; // -1: the address is free; 0: picking; N+1: no probe was answered
  [] probe=0 -> 0.5:(probe'=1) + 0.5:(probe'=-1);
  [] probe>0 & probe<=N -> 2/N:(probe'=0) + 1-2/N:(probe'=probe+1);
endmodule
"""
    return Case(program("zeroconf", PROBES=probes), prism, ["P=? [F probe=N+1]"])


def crowds(members: int, runs: int) -> Case:
    """Anonymous routing through a crowd: the chance that the sender is seen in over a tenth of the runs."""
    limit = runs // 10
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
    return Case(program("crowds", MEMBERS=members, RUNS=runs), prism, [f"P=? [F seen>{limit}]"])


def backoff(packets: int, doublings: int) -> Case:
    """Two stations share a channel, with exponential backoff: the expected collisions until one is done."""
    widest = 2**doublings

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
    return Case(
        program("backoff", PACKETS=packets, DOUBLINGS=doublings),
        prism,
        [f"R=? [F sent1={packets} | sent2={packets}]"],
    )
