"""Planning problems."""

from .case import STEPS, Case, program, text


def gridworld(n: int, pit: str, count_steps: bool = False) -> str:
    """A robot crosses an n by n grid from corner to corner; one move in ten goes in a random direction."""
    last = n - 1
    moves = {
        "east": f"(x'=min(x+1,{last}))",
        "north": f"(y'=min(y+1,{last}))",
        "west": "(x'=max(x-1,0))",
        "south": "(y'=max(y-1,0))",
    }
    guard = "!goal & !pit" if pit else "!goal"
    return text(
        "mdp",
        f"formula goal = x={last} & y={last};",
        [f"formula pit = {pit};"] if pit else [],
        "module robot",
        f"  x : [0..{last}];",
        f"  y : [0..{last}];",
        (
            f"  [{aim}] {guard} -> "
            + " + ".join(f"{0.925 if way == aim else 0.025}:{moves[way]}" for way in moves)
            + ";"
            for aim in moves
        ),
        "endmodule",
        'label "goal" = goal;',
        [STEPS] * count_steps,
    )


def gridworld_p(n: int) -> Case:
    """A slippery n by n grid where about one cell in 17 is a pit: the greatest chance of reaching the goal."""
    prism = gridworld(n, "mod(x*x + 3*y*y + 5*x + y, 17) = 9")
    return Case(program("gridworld-p", N=n), prism, ['Pmax=? [F "goal"]'])


def gridworld_sparse(n: int) -> Case:
    """A slippery n by n grid with four pits, so that many moves nearly tie: the greatest chance of the goal."""
    pits = " | ".join(
        f"x = {x * n // 20} & y = {y * n // 20}" for x, y in [(5, 3), (4, 10), (12, 8), (14, 16)]
    )
    prism = gridworld(n, pits)
    return Case(program("gridworld-sparse", N=n), prism, ['Pmax=? [F "goal"]'])


def gridworld_e(n: int) -> Case:
    """A slippery n by n grid without pits: the least expected number of steps to the goal."""
    prism = gridworld(n, "", count_steps=True)
    return Case(program("gridworld-e", N=n), prism, ['Rmin=? [F "goal"]'])


def inventory(n: int) -> Case:
    """Ordering for a store of capacity n over n days of random demand: the least expected cost."""
    orders, most = [0, 10, 20, 40], 20
    demands = range(most + 1)
    prism = text(
        "mdp",
        "module store",
        f"  stock : [0..{n}];",
        "  open : bool;",
        (
            f"  [order{amount}] !open -> (stock'=min(stock+{amount},{n}))&(open'=true);"
            for amount in orders
        ),
        "  [sell] open -> "
        + " + ".join(f"1/{most + 1}:(stock'=max(stock-{d},0))&(open'=false)" for d in demands)
        + ";",
        "endmodule",
        'rewards "cost"',
        (f"  [order{amount}] true : {30 + 2 * amount};" for amount in orders if amount),
        "  [sell] true : ("
        + " + ".join(f"max(stock-{d},10*({d}-stock))" for d in demands)
        + f") / {most + 1};",
        "endrewards",
    )
    return Case(program("inventory", N=n), prism, [f"Rmin=? [C<={2 * n}]"])


def gathering(loads: int, steps: int) -> Case:
    """Fetching gold and gems past enemies on a 5 by 5 map: the greatest chance to be done in time."""
    moves = [
        ("x", "min(x + 1, 4)"),
        ("x", "max(x - 1, 0)"),
        ("y", "min(y + 1, 4)"),
        ("y", "max(y - 1, 0)"),
    ]
    places = {
        "home": "x = 2 & y = 0",
        "mine": "x = 2 & y = 4",
        "cave": "x = 4 & y = 3",
        "enemy": "x = 2 & y = 3 | x = 3 & y = 4",
    }
    carry = "(gold'=mine | gold & !home)&(gem'=cave | gem & !home)"
    unload = (
        "(golds'=home & gold ? max(golds-1,0) : golds)&(gems'=home & gem ? max(gems-1,0) : gems)"
    )
    from_home = ["(x'=3)&(y'=0)", "(x'=1)&(y'=0)", "(x'=2)&(y'=1)", "(x'=2)&(y'=0)"]
    prism = text(
        "mdp",
        (f"formula {name} = {where};" for name, where in places.items()),
        "module robot",
        "  x : [0..4] init 2; y : [0..4]; gold : bool; gem : bool;",
        f"  golds : [0..{loads}] init {loads}; gems : [0..{loads}] init {loads};",
        (f"  [] !enemy -> ({axis}'={value})&{carry}&{unload};" for axis, value in moves),
        (
            f"  [] enemy -> 0.9:({axis}'={value}) + 0.1:{back}&(gold'=false)&(gem'=false);"
            for (axis, value), back in zip(moves, from_home, strict=True)
        ),
        "endmodule",
    )
    return Case(
        program("gathering", LOADS=loads, STEPS=steps),
        prism,
        [f"Pmax=? [F<={steps} golds + gems = 0]"],
    )
