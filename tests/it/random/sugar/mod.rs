//! Random programs with arrays, tables, `for`, aggregates, functions, arms and `query`, against the
//! interpreter on their plain twins.

mod generator;
mod networks;
mod plain;
mod unbounded;

pub use generator::{Twins, generate_twins};

use super::judge::Report;
use super::meaning::Truth;
use super::{interpret, seeds};
use crate::support::Sandbox;

impl Twins {
    /// Each property of the text, with its value.
    pub fn truths(&self) -> Vec<(String, Truth)> {
        let meaning = interpret(&self.plain, &[]);
        let truths = self.plain.queries().into_iter().map(|query| {
            let operand = if query.operator.starts_with('P') { &self.goal } else { &self.post };
            (format!("{}=? [{operand}]", query.operator), meaning.truth(&query))
        });
        truths.collect()
    }
}

#[test]
fn sugar_means_what_its_plain_twin_does() {
    let mut unseen = vec![
        "for i",
        "sum(",
        "all(",
        "any(",
        "ite(",
        "categorical",
        "choose(",
        "choose {",
        "query",
        ":= f(",
    ];
    let mut exact = 0;
    for seed in seeds(40) {
        let twins = generate_twins(seed);
        let (truths, sandbox) = (twins.truths(), Sandbox::with_program(&twins.text));
        // The last is cut short, so that certificates have their say.
        let few = (3 + seed % 8).to_string();
        for (states, style) in
            [("20000", &[][..]), ("20000", &["--reductions", "dead,straight"]), (&few, &[])]
        {
            let mut args =
                [&["check", "prog.pgcl", "--json", "--exact", "--max-states", states], style]
                    .concat();
            args.extend(truths.iter().flat_map(|(property, _)| ["--prop", property]));
            let run = sandbox.run(&args);
            assert_eq!(run.code, 0, "seed {seed}\n{}\n{}", twins.text, run.stderr);
            let report: Report = serde_json::from_value(run.json()).unwrap();
            for (answer, (_, truth)) in report.results.iter().zip(&truths) {
                let is_known = states != few && !matches!(truth, Truth::Between { .. });
                let verdict =
                    if is_known { answer.is_exactly(truth) } else { answer.is_sound(truth) };
                verdict.unwrap_or_else(|error| {
                    panic!("seed {seed} {style:?}\n{}\n{error}", twins.text)
                });
            }
        }
        if truths.iter().all(|(_, truth)| matches!(truth, Truth::Exactly(_))) {
            exact += 1;
            unseen.retain(|form| !twins.text.contains(form));
        }
    }
    assert!(2 * exact > seeds(40).count(), "only {exact} programs have exact values");
    assert!(unseen.is_empty() || seeds(40).count() < 40, "no program has {unseen:?}");
}
