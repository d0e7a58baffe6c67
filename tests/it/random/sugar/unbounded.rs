//! Random loops whose counters grow without end, and are read in indices, entries and `ite`. There the
//! reductions on counters and the certificates have to see through the sugar, or refuse.

use std::collections::BTreeSet;

use itertools::Itertools;
use pgcl_export::{Checker, Event, Options, Outcome, Program, Reductions, Source};

use crate::random::{Rng, seeds};

const DECLARATIONS: &str =
    "const t := [2, 0, 1]; const w := [[1/4, 1/4, 1/2], [1/2, 1/2, 0], [1/8, 3/8, 1/2]];
int n[2]; int a[3]; int s; int gain; bool over;";

/// Within 0..2. One program reads its counters in one `manner`, so that a reduction can apply.
fn small(rng: &mut Rng, manner: u32, depth: u32) -> String {
    let counter = format!("n[{}]", rng.between(0, 1));
    match rng.between(0, if depth == 0 { 3 } else { 6 }) {
        0 => rng.pick(&["s", "s", "1", "2"]).into(),
        1..=3 => match if manner == 4 { rng.between(0, 5) } else { manner } {
            0 => format!("ite({counter} < {}, s, 2)", rng.between(1, 3)),
            1 => format!("t[({counter} + s) % 3]"),
            2 => rng.pick(&["ite(n[0] > n[1], 1, s)", "t[min(abs(n[0] - n[1]), 2)]"]).into(),
            3 => "t[s]".into(),
            4 => "n[s % 2] % 3".into(),
            _ => "ite(s = 0, n[0], n[1] + 1) % 2".into(),
        },
        4 => format!("a[{}]", small(rng, manner, depth - 1)),
        5 => format!("t[{}]", small(rng, manner, depth - 1)),
        _ => {
            let [guard, then, otherwise] = [(); 3].map(|()| small(rng, manner, depth - 1));
            format!("ite({guard} = 1, {then}, {otherwise})")
        }
    }
}

fn statement(rng: &mut Rng, manner: u32) -> String {
    let [first, second] = [1, 0].map(|depth| small(rng, manner, depth));
    match rng.between(0, 8) {
        0 | 1 => format!("s := categorical(w[{first}])"),
        2 => format!("a[{first}] := {second}"),
        3 => format!("n[{first} % 2] := n[{first} % 2] + 1"),
        4 => "n[s % 2], s := n[s % 2] + 1, t[s]".into(),
        5 => format!("gain := gain + {first}"),
        6 => format!("gain := ite({first} = 0, gain + 1, gain + t[{second}])"),
        7 => format!("{{ observe({first} != {second}) }} [1/4] {{ }}"),
        _ => format!("choose {{ {first} > 0 -> {{ s := {second} }} -> {{ gain := gain + 1 }} }}"),
    }
}

fn question(seed: u64) -> (String, String) {
    let rng = &mut Rng(seed);
    let manner = rng.between(0, 4);
    let body = (0..rng.between(1, 3)).map(|_| statement(rng, manner)).join(";\n");
    let [step, last, seen] = [0, 0, 1].map(|depth| small(rng, manner, depth));
    let text = format!(
        "{DECLARATIONS}\nwhile (!over) {{\n{{ n[0] := n[0] + 1 }} [1/2] {{ n[1] := n[1] + {step} }};
{body};\nover := bernoulli(ite({last} = 0, 3/4, 7/8))\n}}"
    );
    let post = match rng.between(0, 5) {
        0..=2 => seen,
        3 => "gain".into(),
        4 => format!("gain + {seen}"),
        _ => "ite(s = 0, gain, sum(i in 0..1: n[i]))".into(),
    };
    (text, format!("E{}=? [{post}]", rng.pick(&["min", "max"])))
}

/// The reference has no reduction that reads an expression, and no certificate.
#[test]
fn reductions_and_certificates_see_through_indices() {
    let (mut seen, mut certified) = (BTreeSet::new(), 0);
    for seed in seeds(40) {
        let (text, property) = question(seed);
        let program = Program::parse(Source::new("random", &text), &[]).unwrap();
        let mut outcome = |max_states, is_plain: bool| -> Outcome {
            let mut options = Options::default().with_max_states(max_states);
            if is_plain {
                options.reductions =
                    Reductions::small_step().with("dead").unwrap().with("straight").unwrap();
                options.certificates = false;
            }
            let mut checker = Checker::new(&program, options).on_event(|event| {
                if let Event::Finding(it) = event {
                    seen.insert((it.reduction().to_owned(), it.is_refusal()));
                }
            });
            checker.check(&program.property(&property).unwrap()).unwrap().remove(0)
        };
        let plain = outcome(1500, true);
        for other in [outcome(6 << (seed % 3), false), outcome(500, false)] {
            certified += usize::from(!other.certificates().is_empty());
            for (below, above) in [(&plain, &other), (&other, &plain)] {
                let holds =
                    below.lower().zip(above.upper()).is_none_or(|(lower, upper)| lower <= upper);
                assert!(holds, "seed {seed}: {text}\n{plain}\n{other}");
            }
        }
    }
    println!("{certified} certified; {seen:?}");
    for wanted in itertools::iproduct!(["cap", "remainder", "difference", "reward"], [false, true])
    {
        assert!(
            seeds(40).count() < 40 || seen.contains(&(wanted.0.into(), wanted.1)),
            "{wanted:?}"
        );
    }
    assert!(8 * certified >= seeds(40).count(), "only {certified} certificates");
}
