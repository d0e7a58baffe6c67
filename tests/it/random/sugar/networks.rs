//! Random networks over arrays, all drawn first and observed last, so that `schedule` reorders them. Here
//! and there an index varies, and then a step may touch any element.

use itertools::Itertools;
use pgcl_export::{Checker, Event, Options, Program, Reductions, Source};

use crate::random::{Rng, seeds};

const NODES: u32 = 6;

/// An element of `x` below `end`, all of which are 0 or 1.
fn element(rng: &mut Rng, end: u32) -> String {
    let [first, second, third] = [(); 3].map(|()| rng.between(0, end.max(1) - 1));
    match rng.between(0, 9) {
        0 => format!("x[{} + x[{second}]]", first.min(NODES - 2)),
        1 => format!("ite(x[{first}] = 1, x[{second}], 1 - x[{third}])"),
        2 => format!("flip[x[{first}]]"),
        _ => format!("x[{first}]"),
    }
}

fn step(rng: &mut Rng, node: u32) -> String {
    let [first, second] = [(); 2].map(|()| element(rng, node));
    let draw = match rng.between(0, 3) {
        0 => format!("x[{node}] := categorical(w[{first}])"),
        1 => format!("x[{node}] := bernoulli(w[{first}][{second}])"),
        2 => format!(
            "if ({first} = 1) {{ x[{node}] := bernoulli(1/3) }} else {{ x[{node}] := unif(0, 1) }}"
        ),
        _ => format!("x[{node}] := bernoulli((1 + sum(i in 0..{node}: x[i])) / 9)"),
    };
    let more = match rng.between(0, 17) {
        0 => format!("x[{first}], x[{node}] := x[{node}], x[{first}];"),
        1 => format!("x[2 * {second}] := {first};"),
        2 => format!("choose {{ {first} = 1 -> {{ x[{node}] := 0 }} -> {{ }} }};"),
        3 => format!("x[{node}] := ite({first} = 0, x[{node}], flip[x[{node}]]);"),
        _ => String::new(),
    };
    format!("{draw}; {more} y[{node}] := categorical(w[{}]);", element(rng, node + 1))
}

fn question(seed: u64) -> (String, String) {
    let rng = &mut Rng(seed);
    let steps = (0..NODES).map(|node| step(rng, node)).join("\n");
    let evidence = match rng.between(0, 2) {
        0 => format!("for i in 0..{} {{ observe(y[i] = i % 2) }}", NODES - 2),
        1 => "observe(all(i in 0..len(y) - 1: y[i] = flip[i % 2]))".into(),
        _ => format!(
            "observe(sum(i in 0..3: y[i]) > 1); observe(y[4 + {}] = 1)",
            element(rng, NODES)
        ),
    };
    let post = match rng.between(0, 2) {
        0 => "sum(i in 0..len(x) - 1: w[x[i]][0])".into(),
        _ => element(rng, NODES),
    };
    let declarations = format!(
        "const w := [[1/4, 3/4], [2/3, 1/3]]; const flip := [1, 0]; int x[{NODES}]; int y[{NODES}];"
    );
    (
        format!("{declarations}\n{steps}\n{evidence}"),
        format!("E{}=? [{post}]", rng.pick(&["min", "max"])),
    )
}

#[test]
fn statements_are_scheduled_across_arrays() {
    let mut reordered = 0;
    for seed in seeds(16) {
        let (text, property) = question(seed);
        let program = Program::parse(Source::new("random", &text), &[]).unwrap();
        let plain = Reductions::small_step().with("dead").unwrap().with("straight").unwrap();
        let [expected, found] = [plain, Reductions::all()].map(|reductions| {
            let mut options = Options::default();
            (options.reductions, options.exact) = (reductions, true);
            let mut checker = Checker::new(&program, options).on_event(|event| {
                reordered += usize::from(
                    matches!(event, Event::Finding(it) if it.to_string().contains("reorders")),
                );
            });
            checker.check(&program.property(&property).unwrap()).unwrap().remove(0)
        });
        assert!(expected.exact().is_some(), "seed {seed}: {text}\n{expected}");
        assert_eq!(found.exact(), expected.exact(), "seed {seed}: {property} of {text}");
    }
    assert!(2 * reordered >= seeds(16).count(), "only {reordered} programs were reordered");
}
