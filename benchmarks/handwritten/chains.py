"""Large cyclic Markov chains."""

from .case import STEPS, Case, program, text, upto


def coupon(n: int) -> Case:
    """The coupon collector with one Boolean for each of n coupons: the expected number of draws."""
    full = " & ".join(f"has{i}" for i in upto(n))
    prism = text(
        "dtmc",
        "module collector",
        (f"  has{i} : bool;" for i in upto(n)),
        "  [] true -> " + " + ".join(f"1/{n}:(has{i}'=true)" for i in upto(n)) + ";",
        "endmodule",
        f'label "full" = {full};',
        STEPS,
    )
    return Case(program("coupon", N=n), prism, ['R=? [F "full"]'])


def walk(n: int) -> Case:
    """A random walk from the middle of an n by n square: the expected steps to its edge."""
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
    return Case(program("walk", N=n), prism, ['R=? [F "edge"]'])


def tandem(capacity: int) -> Case:
    """Two queues in a row, near full load: the chance that one fills up before both are empty."""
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
    return Case(program("tandem", CAPACITY=capacity), prism, ["P=? [F a=CAP | b=CAP]"])
