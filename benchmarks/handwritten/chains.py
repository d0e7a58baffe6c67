"""Large cyclic Markov chains."""

from .case import STEPS, Case, text, upto


def coupon(n: int) -> Case:
    """The coupon collector with one Boolean for each of n coupons: the expected number of draws."""
    full = " & ".join(f"has{i}" for i in upto(n))
    pgcl = text(
        "nat draws; nat coupon;",
        (f"bool has{i};" for i in upto(n)),
        f"while (!({full})) {{",
        f"    coupon := unif(1, {n});",
        (f"    if (coupon = {i}) {{ has{i} := true }}" for i in upto(n)),
        "    draws := draws + 1",
        "}",
    )
    prism = text(
        "dtmc",
        "module collector",
        (f"  has{i} : bool;" for i in upto(n)),
        "  [] true -> " + " + ".join(f"1/{n}:(has{i}'=true)" for i in upto(n)) + ";",
        "endmodule",
        f'label "full" = {full};',
        STEPS,
    )
    return Case(pgcl, "E=? [draws]", prism, ['R=? [F "full"]'])


def walk(n: int) -> Case:
    """A random walk from the middle of an n by n square: the expected steps to its edge."""
    pgcl = f"""\
int x := {n // 2}; int y := {n // 2}; nat steps;
while (0 < x & x < {n} & 0 < y & y < {n}) {{
    {{ {{ x := x + 1 }} [1/2] {{ x := x - 1 }} }} [1/2] {{ {{ y := y + 1 }} [1/2] {{ y := y - 1 }} }}
    steps := steps + 1
}}
"""
    prism = f"""\
dtmc
formula inside = 0<x & x<{n} & 0<y & y<{n};
module walker
  x : [0..{n}] init {n // 2};
  y : [0..{n}] init {n // 2};
  [] inside -> 0.25:(x'=x+1) + 0.25:(x'=x-1) + 0.25:(y'=y+1) + 0.25:(y'=y-1);
endmodule
label "edge" = !inside;
{STEPS}
"""
    return Case(pgcl, "E=? [steps]", prism, ['R=? [F "edge"]'])


def tandem(capacity: int) -> Case:
    """Two queues in a row, near full load: the chance that one fills up before both are empty."""
    pgcl = f"""\
nat first := 1; nat second; nat event;
while (first + second > 0 & first < {capacity} & second < {capacity}) {{
    event := 0 : 0.333 + 1 : 0.334 + 2 : 0.333;
    if (event = 0) {{
        first := first + 1
    }} else if (event = 1 & first > 0) {{
        first := first - 1;
        second := second + 1
    }} else if (event = 2 & second > 0) {{
        second := second - 1
    }}
}}
"""
    prism = f"""\
dtmc
const int CAP = {capacity};
module queues
  a : [0..CAP] init 1;
  b : [0..CAP];
  [] a+b>0 & a<CAP & b<CAP ->
       0.333:(a'=a+1) + 0.334:(a'=max(a-1,0))&(b'=b+min(a,1)) + 0.333:(b'=max(b-1,0));
endmodule
"""
    return Case(
        pgcl, f"P=? [first = {capacity} | second = {capacity}]", prism, ["P=? [F a=CAP | b=CAP]"]
    )
