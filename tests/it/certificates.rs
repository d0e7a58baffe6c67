//! Certificates on random unbounded programs and on Diabolo's, and how they are reported.

use pgcl_export::{Options, Outcome, Program, Source, check};
use serde_json::json;

use crate::random::{Rng, seeds};
use crate::support::{Sandbox, corpus};

const CHANCES: [&str; 8] = ["1/2", "1/3", "2/3", "1/4", "3/4", "1/10", "9/10", "1/(2 + abs(y))"];

fn condition(rng: &mut Rng) -> String {
    let (var, level) = (rng.pick(&["x", "y"]), rng.between(0, 4));
    match rng.between(0, 6) {
        0 => format!("{var} > {level}"),
        1 => format!("{var} != {level}"),
        2 => format!("{var} % 2 = 0"),
        3 => format!("x < y + {level}"),
        4 => format!("t < {}", 10 * level),
        5 => format!("x * y <= {level}"),
        _ => format!("{var} <= {}", 5 * level),
    }
}

fn statement(rng: &mut Rng, depth: u32) -> String {
    let (var, amount, chance) = (rng.pick(&["x", "x", "y"]), rng.between(1, 2), rng.pick(&CHANCES));
    let mut inner = |count| (0..count).map(|_| statement(rng, depth.saturating_sub(1))).collect();
    let parts: Vec<_> = inner(if depth > 0 { 2 } else { 0 });
    match rng.between(0, if depth > 0 { 27 } else { 15 }) {
        0..=2 => format!("{var} := {var} + {amount}"),
        3..=6 => format!("{var} := {var} - {amount}"),
        7 => format!("t := t + {}", rng.pick(&["1", "x", "y", "-1"])),
        8 => format!("{var} := {}", rng.pick(&["0", "y", "x + y", "2 * x", "abs(x - y)"])),
        9 => format!("{var} := {}", rng.pick(&["floor(x / 2)", "x % 3", "min(y, 3)", "max(x, y)"])),
        10 => format!("d := unif(0, {amount}); {var} := {var} {} d", rng.pick(&["+", "-"])),
        11 => format!("{var} := unif(0, abs({var}))"),
        12 => format!("d := geometric(3/4); {var} := {var} + d"),
        13 => format!("{{ observe({}) }} [{chance}] {{ skip }}", condition(rng)),
        14 if rng.percent(30) => "{ abort } [1/10] { skip }".into(),
        14 | 15 => format!("c := bernoulli({chance})"),
        16..=21 => format!("{{ {} }} [{chance}] {{ {} }}", parts[0], parts[1]),
        22 | 23 => format!("if ({}) {{ {} }} else {{ {} }}", condition(rng), parts[0], parts[1]),
        24 | 25 => format!("{{ {} }} [] {{ {} }}", parts[0], parts[1]),
        _ => format!("while (y > 0) {{ {{ y := y - 1 }} [3/4] {{ {} }} }}", parts[0]),
    }
}

fn unbounded_loop(rng: &mut Rng) -> String {
    let (chance, other) = (rng.pick(&CHANCES), statement(rng, 0));
    let (guard, step) = match rng.between(0, 4) {
        0 | 1 => ("c = 0", format!("c := bernoulli({chance}); {other}")),
        2 => ("x > 0", format!("{{ x := x - 1 }} [{chance}] {{ x := x + 1 }}")),
        3 => ("x > 0 & y < 9", format!("{{ x := x - 1 }} [{chance}] {{ {other} }}")),
        _ => ("y <= x", format!("{{ y := y + 2 }} [{chance}] {{ x := x + 1 }}")),
    };
    let depth = rng.between(0, 2);
    format!("c := 0; while ({guard}) {{ {step}; {}; t := t + 1 }}", statement(rng, depth))
}

/// A program and a property of it.
fn question(seed: u64) -> (String, String) {
    let rng = &mut Rng(seed);
    let types = rng.pick(&["y := 0;", "nat x; nat y; nat d;", "int x; int y;"]);
    let mut text = format!("{types} x := {}; {}", rng.between(1, 3), unbounded_loop(rng));
    match rng.between(0, 5) {
        0 => text += &format!("; {}", unbounded_loop(rng)),
        1 => text += &format!("; {}", statement(rng, 1)),
        _ => {}
    }
    let posts =
        ["t", "t", "t * t", "x", "x + y", "x * y", "y - t", "abs(x)", "[t > 3]", "[y = 0]", "1"];
    (text, format!("E{}=? [{}]", rng.pick(&["min", "max"]), rng.pick(&posts)))
}

fn outcome(
    program: &Program,
    property: &str,
    max_states: usize,
    change: impl Fn(&mut Options),
) -> Outcome {
    let mut options = Options::default().with_max_states(max_states);
    change(&mut options);
    check(program, &program.property(property).unwrap(), &options).unwrap().remove(0)
}

fn proved_lower(outcome: &Outcome) -> Option<f64> {
    outcome.lower().filter(|_| outcome.assumptions().is_empty())
}

/// The shallow model's bounds are mostly the certificate's. The deep one's owe nothing to any, and
/// those of a third model owe little.
#[test]
fn certified_bounds_of_shallow_models_agree_with_deep_ones() {
    let (mut programs, mut certified, mut refused, mut compared) = (0, 0, 0, 0);
    let mut conclusions = std::collections::BTreeMap::<String, usize>::new();
    for seed in seeds(24) {
        let (text, property) = question(seed);
        let program = Program::parse(Source::new("random", &text), &[]).unwrap();
        let deep = outcome(&program, &property, 3000, |it| it.certificates = false);
        if deep.is_complete() {
            continue;
        }
        let shallow = outcome(&program, &property, 8 << (seed % 4), |it| it.step = Some(4));
        programs += 1;
        if shallow.certificates().is_empty() {
            refused += 1;
            continue;
        }
        certified += 1;
        for certificate in shallow.certificates() {
            *conclusions.entry(json!(certificate)["proves"].to_string()).or_default() += 1;
        }
        compared += usize::from(shallow.upper().is_some() && proved_lower(&deep).is_some());
        for other in [deep, outcome(&program, &property, 1000, |_| {})] {
            for (below, above) in [(&shallow, &other), (&other, &shallow)] {
                let bounds = proved_lower(below).zip(above.upper());
                let holds = bounds.is_none_or(|(lower, upper)| lower <= upper);
                assert!(holds, "seed {seed}: {text}\n{shallow}\n{other}");
            }
        }
    }
    println!("{programs} unbounded, {certified} certified, {compared} compared: {conclusions:?}");
    assert!(programs < 10 || 3 * compared >= programs && refused > 0);
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn the_moments_of_diabolos_programs_are_enclosed() {
    let folder = corpus().with_file_name("unbounded");
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|it| it.split('\t').collect()).collect();
    assert!(rows.len() > 90);
    for row in rows {
        let text = std::fs::read_to_string(folder.join(row[0])).unwrap();
        let program = Program::parse(Source::new(row[0], text), &[]).unwrap();
        let found = outcome(&program, row[1], 500, |_| {});
        let (above, below) = row[2].split_once('/').unwrap_or((row[2], "1"));
        let value = above.parse::<f64>().unwrap() / below.parse::<f64>().unwrap();
        let is_below = found.lower().is_some_and(|it| it <= value * (1.0 + 1e-11));
        let is_above = found.upper().unwrap_or(f64::INFINITY) >= value * (1.0 - 1e-11);
        assert!(
            is_below && is_above && found.upper().is_some() == value.is_finite(),
            "{}: {found}",
            row[0]
        );
    }
}

const WALK: &str = "x := 5;\nwhile (x > 0) { { x := x + 1 } [1/3] { x := x - 1 }; t := t + 1 }";

#[test]
fn a_certificate_is_named_in_the_report_and_shown_on_request() {
    let run = |flags: &[&str]| {
        let args = [&["check", "prog.pgcl", "--prop", "E=? [t]"], flags].concat();
        Sandbox::with_program(WALK).run(&args).success()
    };
    let verbose = run(&["--verbose"]);
    assert!(
        verbose.stdout.contains("The upper bound rests on a certificate"),
        "{}",
        verbose.stdout
    );
    assert!(verbose.stderr.contains("at 2:1 where x >= 1"), "{}", verbose.stderr);

    // Each step lowers `x` by 1/3 in the mean, so `3 * x` steps are left.
    let certificate = &run(&["--json"]).json()["results"][0]["certificates"][0];
    assert_eq!(certificate["proves"], "upper");
    let pieces = certificate["pieces"].as_array().unwrap();
    assert!(pieces.iter().any(|it| it["line"] == 2 && it["value"] == "3*x"), "{certificate}");

    let without = &run(&["--json", "--no-certificates"]).json()["results"][0];
    assert!(without["upper"].is_null() && without["certificates"].is_null());
}

#[test]
fn an_idle_loop_needs_a_certificate_only_if_its_states_grow() {
    let proves = |idle: &str| {
        let program = format!("y := bernoulli(1/4); x := 1; while (x > 0) {{ {idle} }}");
        let args = ["check", "prog.pgcl", "--prop", "P=? [y = 1]", "--json", "--exact"];
        let result = &Sandbox::with_program(program).run(&args).success().json()["results"][0];
        assert_eq!(result["exact"], "1/4", "{idle}");
        result["certificates"][0]["proves"].clone()
    };
    assert_eq!(proves("{ x := x + 1 } [1/3] { x := x - 1 }"), "loop");
    assert!(proves("x := bernoulli(1/2); rounds := rounds + 1").is_null());
}

#[test]
fn the_report_says_when_there_is_no_certificate() {
    let args = ["check", "prog.pgcl", "--prop", "E=? [t]", "--max-states", "100"];
    let report = Sandbox::with_program(WALK.replace("1/3", "1/2")).run(&args).success().stdout;
    assert!(
        report.contains("no upper bound is known") && report.contains("No certificate was found")
    );
}
