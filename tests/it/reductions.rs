//! On random programs, no reduction changes a value, and each is put to the test.

use crate::random::ast::Program;
use crate::random::judge::{check, ensure, texts};
use crate::random::{Shape, for_programs, interpret};

const COUNTING: Shape = Shape { counting: true, ..Shape::FINITE };

/// Each reduction, with what `--verbose` says when one of its soundness conditions fails.
const REDUCTIONS: [(&str, &[&str]); 7] = [
    ("dead", &[]),
    ("slice", &["a loop or an observation reads"]),
    ("straight", &[]),
    ("cache", &[]),
    ("cap", &["other than in comparisons with constants", "can both grow and fall"]),
    (
        "reward",
        &[
            "is read by the program",
            "is not linear",
            "could guide a scheduler",
            "can lower the value",
            "is set afresh",
        ],
    ),
    ("ranges", &[]),
];

/// Compares with `--small-step`, and with the interpreter. Returns what `--verbose` printed.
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

/// Runs the reductions `names` together on `count` programs, and demands that each fires, and
/// that each of its conditions refuses, in at least `least` of them.
fn put_to_the_test(names: &str, count: u64, shape: Shape, least: usize) {
    let mut logs = Vec::new();
    for_programs(count, shape, |program| keeps_values(program, names).map(|log| logs.push(log)));
    let programs_with = |start: &str, reason: &str| {
        let is_it = |line: &str| line.contains(start) && line.contains(reason);
        let programs = logs.iter().filter(|log| log.lines().any(is_it)).count();
        println!("{programs:4} of {}: {start} {reason}", logs.len());
        programs
    };
    let mut counts = Vec::new();
    for (name, reasons) in REDUCTIONS.iter().filter(|(name, _)| names.contains(name)) {
        counts.push(programs_with(&format!("reduction {name}:"), ""));
        let refused = format!("reduction {name} refused:");
        counts.extend(reasons.iter().map(|reason| programs_with(&refused, reason)));
    }
    assert!(counts.iter().all(|&programs| programs >= least), "too few: {counts:?}");
}

#[test]
fn all_together() {
    put_to_the_test(&REDUCTIONS.map(|(name, _)| name).join(","), 150, COUNTING, 4);
}

#[test]
fn dead_alone() {
    put_to_the_test("dead", 25, Shape::FINITE, 10);
}

#[test]
fn slice_alone() {
    put_to_the_test("slice", 25, Shape::FINITE, 10);
}

#[test]
fn straight_alone() {
    put_to_the_test("straight", 25, Shape::FINITE, 10);
}

#[test]
fn cache_alone() {
    put_to_the_test("cache", 25, Shape::FINITE, 10);
}

#[test]
fn cap_alone() {
    put_to_the_test("cap", 60, COUNTING, 4);
}

#[test]
fn reward_alone() {
    put_to_the_test("reward", 150, COUNTING, 4);
}

#[test]
fn ranges_alone() {
    put_to_the_test("ranges", 25, Shape::FINITE, 10);
}
