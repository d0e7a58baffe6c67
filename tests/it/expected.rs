//! Programs with known answers: our cases, examples and benchmark families, and the corpus.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde_json::Value;

use crate::families::{self, Instance};
use crate::support::{Run, Sandbox, case, corpus, repository};

/// A fraction is exact. A decimal, right to 12 digits, is a limit that no finite model reaches.
pub const CASES: &[(&str, &str, &str)] = &[
    ("odd", "P=? [true]", "1.0"),
    ("odd", "E=? [x]", "1.66666666667"),
    ("odd", "P=? [x = 1]", "0.75"),
    ("odd", "P>=0.5 [true]", "true"),
    ("odd", "P<=0.8 [x = 1]", "true"),
    ("odd", "E<=1.6 [x]", "false"),
    ("one-scheduler", "Emin=? [x]", "3/2"),
    ("one-scheduler", "Emax=? [x]", "7/3"),
    ("one-scheduler", "Pmin=? [x = 2]", "1/2"),
    ("one-scheduler", "Pmax=? [x = 2]", "3/4"),
    ("diverge-and-observe", "P=? [true]", "3/7"),
    ("diverge-and-observe", "E=? [x]", "3/7"),
    ("blocked-branch", "Emin=? [x]", "undefined"),
    ("blocked-branch", "Emax=? [x]", "2"),
    ("blocked-branch", "Emax>=3 [x]", "false"),
    ("blocked-branch", "E>=0 [x]", "false"),
    ("stalling", "Pmin=? [true]", "0"),
    ("stalling", "Pmax=? [true]", "1"),
    ("stalling", "Emin=? [x]", "0"),
    ("stalling", "Emax=? [x]", "1"),
    ("stalling", "P>0 [true]", "false"),
    ("slow-mixing", "P=? [x = 0]", "7/10"),
    ("tie", "P=? [x = 1]", "3/10"),
    ("tie", "P>=0.3 [x = 1]", "true"),
    ("tie", "P>0.3 [x = 1]", "false"),
    ("unrelated-loop", "P=? [x = 1]", "2/3"),
    ("scheduler-reads-counter", "Emin=? [n]", "4"),
    ("scheduler-reads-counter", "Emax=? [n]", "13/2"),
    ("late-observe", "E=? [n]", "1.33333333333"),
    ("rare-evidence", "P=? [x = 1]", "2/3"),
    ("blocked-frontier", "E=? [x]", "10"),
    ("starving", "P>0.05 [true]", "true"),
    ("doubling", "E>=100 [x]", "true"),
];

/// The exit code and the one result of `check --json`.
pub fn check(text: impl AsRef<[u8]>, property: &str, options: &[&str]) -> (i32, Value) {
    let args = [&["check", "prog.pgcl", "--json", "--prop", property], options].concat();
    let run = Sandbox::with_program(text).run(&args);
    assert_ne!(run.code, 2, "{args:?}: {}", run.stderr);
    (run.code, run.json()["results"][0].clone())
}

/// The lower bound is within 1e-6 of `value`, and so is the upper bound if there is one.
fn encloses(result: &Value, value: f64, uncertainty: f64) -> bool {
    let close = |bound: f64, sign: f64| {
        (-uncertainty * value..=(1e-6 + uncertainty) * value).contains(&((bound - value) * sign))
    };
    result["lower"].as_f64().is_some_and(|lower| close(lower, -1.0))
        && result["upper"].as_f64().is_none_or(|upper| close(upper, 1.0))
}

pub fn agrees((code, result): &(i32, Value), expected: &str, exact: bool) -> bool {
    if let Ok(holds) = expected.parse::<bool>() {
        return result["verdict"] == expected && *code == i32::from(!holds);
    }
    let right = match expected.parse::<BigRational>() {
        _ if expected == "undefined" => result["undefined"] == true && result["lower"].is_null(),
        Ok(value) => {
            let bound = |name: &str| result[name].as_f64().and_then(BigRational::from_float);
            bound("lower").is_some_and(|lower| lower <= value)
                && bound("upper").is_some_and(|upper| upper >= value)
                && encloses(result, value.to_f64().unwrap(), 1e-15)
                && (!exact || result["exact"] == expected)
        }
        Err(_) => encloses(result, expected.parse().unwrap(), 1e-11),
    };
    right && *code == 0
}

/// The state limit ends the search for a fraction on the infinite cases early.
const EXACTLY: [&str; 3] = ["--exact", "--max-states", "40000"];

fn cases_hold(options: &[&str]) {
    for (name, property, expected) in CASES {
        let answer = check(case(name), property, options);
        let exact = options.contains(&"--exact");
        assert!(agrees(&answer, expected, exact), "{name}: {expected}, not {answer:#?}");
    }
}

#[test]
fn cases_hold_by_default() {
    cases_hold(&[]);
}

#[test]
fn cases_hold_in_small_steps() {
    cases_hold(&["--small-step"]);
}

#[test]
fn cases_hold_exactly() {
    cases_hold(&EXACTLY);
}

#[test]
fn cases_hold_exactly_in_small_steps() {
    cases_hold(&[&EXACTLY[..], &["--small-step"]].concat());
}

#[test]
fn unrolling_alone_claims_no_upper_bound_on_an_unbounded_expectation() {
    let (_, result) = check(case("odd"), "E=? [x]", &["--small-step", "--no-certificates"]);
    assert!(result["upper"].is_null(), "{result}");
}

/// Example 3 of the paper: at depth 2 the lower bound is exactly the threshold.
#[test]
fn the_papers_example_is_proved_at_depth_two() {
    for style in [&[][..], &["--small-step"]] {
        for (depth, code, verdict) in [("1", 3, "unknown"), ("2", 0, "true")] {
            let answer =
                check(case("odd"), "P>=0.5 [true]", &[&["--depth", depth], style].concat());
            assert_eq!(
                (answer.0, answer.1["verdict"].as_str()),
                (code, Some(verdict)),
                "{answer:?}"
            );
        }
    }
}

/// Each example opens with commands, and gives their answers in brackets. Those come from closed forms
/// and published figures, and for the casino from the forward algorithm.
#[test]
fn examples_give_the_answers_in_their_comments() {
    let paths =
        std::fs::read_dir(repository().join("examples")).unwrap().map(|it| it.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|it| it == "pgcl")) {
        let text = std::fs::read_to_string(&path).unwrap();
        let commands = text.lines().filter_map(|line| line.strip_prefix("//     pgcl-export "));
        let answered: Vec<_> =
            commands.filter_map(|it| it.strip_suffix(')')?.split_once("    (")).collect();
        assert!(!answered.is_empty(), "{} gives no answer", path.display());
        for (command, expected) in answered {
            // Every second part stands in quotes.
            let parts = command.split('\'').enumerate();
            let args = parts.flat_map(|(at, it)| {
                if at % 2 == 1 { vec![it] } else { it.split_whitespace().collect() }
            });
            let mut command = Sandbox::new().command(&args.chain(["--json"]).collect::<Vec<_>>());
            let run = Run::from(command.current_dir(repository()).output().unwrap()).success();
            let answer = (run.code, run.json()["results"][0].take());
            assert!(agrees(&answer, expected, false), "{command:?}: {expected}, not {answer:#?}");
        }
    }
}

fn meets_its_closed_forms(instance: &Instance, options: &[&str]) {
    for (property, value) in &instance.properties {
        let (_, result) = check(&instance.text, property, options);
        // The closed forms are summed in doubles, and some of their terms cancel.
        let bounded = encloses(&result, *value, 1e-9) && !result["upper"].is_null();
        assert!(bounded, "{} {:?}: {value}, not {result:#}", instance.name, instance.sizes);
    }
}

#[test]
fn small_families_meet_their_closed_forms() {
    for instance in families::small() {
        meets_its_closed_forms(&instance, &[]);
        if instance.finite {
            meets_its_closed_forms(&instance, &["--small-step"]);
        }
    }
    meets_its_closed_forms(&families::parametric(), &["--const", families::PARAMETER_POINT]);
}

#[test]
fn ten_coupons_meet_their_closed_forms() {
    meets_its_closed_forms(&Instance::new("coupon", &[10, 3]), &[]);
    meets_its_closed_forms(&Instance::new("coupon-obs", &[10, 3]), &[]);
    meets_its_closed_forms(&Instance::new("coupon-classic", &[10]), &[]);
}

/// Checks the rows of `expected.tsv` whose program `select` accepts, and names all that fail.
fn rows_hold(select: impl Fn(&str) -> bool, options: &[&str]) {
    let folder = corpus().join("..");
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows = table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| select(row[0])).collect();
    assert!(!rows.is_empty());
    let mut failures = Vec::new();
    for row in rows {
        let [program, constants, property, expected, _] = row[..] else { panic!("{row:?}") };
        let constants: &[&str] = if constants.is_empty() { &[] } else { &["--const", constants] };
        let text = std::fs::read(folder.join(program)).unwrap();
        let answer = check(text, property, &[constants, options, &["--timeout", "300"]].concat());
        let upper_if_due = !is_benchmark(program) || !answer.1["upper"].is_null();
        if !(agrees(&answer, expected, options.contains(&"--exact")) && upper_if_due) {
            failures.push(format!("{row:?}\n  {}", answer.1));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn is_benchmark(program: &str) -> bool {
    program.starts_with("corpus/storm/") || program.starts_with("corpus/qvbs/")
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn corpus_benchmarks_hold_with_both_bounds() {
    rows_hold(is_benchmark, &[]);
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn all_other_rows_hold() {
    rows_hold(|program| !is_benchmark(program), &[]);
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn qvbs_fractions_are_exact() {
    let sizes = ["5-2", "7-3", "9-4"].map(|size| format!("corpus/qvbs/coupon.{size}.pgcl"));
    rows_hold(|program| sizes.iter().any(|wanted| wanted == program), &["--exact"]);
}
