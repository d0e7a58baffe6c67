//! On random programs, no reduction changes a value, and each is put to the test.

use std::collections::BTreeMap;

use crate::random::ast::Program;
use crate::random::judge::{check, ensure, texts};
use crate::random::{Shape, for_programs, interpret};

/// Each reduction, and whether it has a soundness condition that can refuse.
const REDUCTIONS: [(&str, bool); 7] = [
    ("dead", false),
    ("slice", true),
    ("straight", false),
    ("cache", true),
    ("cap", true),
    ("reward", true),
    ("ranges", false),
];

/// Compares with `--small-step` and the interpreter. Returns what `--verbose` printed.
fn keeps_values(program: &Program, reductions: &str) -> Result<String, String> {
    let (meaning, queries) = (interpret(program, &[]), program.queries());
    let run = |options: &[&str]| {
        check(program, &texts(&queries), &[&["--exact", "--max-states", "20000"], options].concat())
    };
    let plain = run(&["--small-step"])?;
    let reduced = run(&["--reductions", reductions, "--verbose"])?;
    for ((plain, answer), query) in plain.results.iter().zip(&reduced.results).zip(&queries) {
        plain.is_sound(&meaning.truth(query))?;
        answer.is_sound(&meaning.truth(query)).map_err(|why| format!("{reductions}: {why}"))?;
        let same = (&answer.exact, answer.undefined) == (&plain.exact, plain.undefined);
        ensure!(same || !plain.complete, "{reductions}: {answer:?}\nsmall-step: {plain:?}");
    }
    Ok(reduced.stderr)
}

/// Runs `reductions` together, and demands that each fires and refuses in many programs.
fn put_to_the_test(reductions: &[(&str, bool)]) {
    let names: Vec<_> = reductions.iter().map(|(name, _)| *name).collect();
    let mut programs: BTreeMap<String, u32> = BTreeMap::new();
    for (name, can_refuse) in reductions {
        programs.insert(format!("reduction {name}:"), 0);
        programs.extend(can_refuse.then(|| (format!("reduction {name} refused:"), 0)));
    }
    for_programs(60, Shape::FINITE, |program| {
        let findings = keeps_values(program, &names.join(","))?;
        for (finding, count) in &mut programs {
            *count += u32::from(findings.contains(finding));
        }
        Ok(())
    });
    println!("{programs:#?}");
    assert!(programs.values().all(|&count| count >= 5), "{programs:#?}");
}

#[test]
fn all_together() {
    put_to_the_test(&REDUCTIONS);
}

#[test]
fn each_alone() {
    REDUCTIONS.chunks(1).for_each(put_to_the_test);
}
