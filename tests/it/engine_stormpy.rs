//! The Storm engine on the real stormpy, side by side with the built-in solver.

use itertools::Itertools;
use serde_json::Value;

use crate::expected::{CASES, agrees};
use crate::families;
use crate::random::judge::{check, texts};
use crate::random::{Shape, for_programs, interpret};
use crate::support::{Run, Sandbox, case};

/// One result for each property. No `storm` is on PATH, so the stormpy of `PGCL_PYTHON` is used.
fn results(program: &str, properties: &[&str], options: &[&str]) -> Vec<Value> {
    let sandbox = Sandbox::with_program(program);
    std::fs::create_dir(sandbox.path("tmp")).unwrap();
    let mut command =
        sandbox.command(&[&["check", "prog.pgcl", "--json", "--timeout", "120"], options].concat());
    command.args(properties.iter().flat_map(|property| ["--prop", property]));
    command.env("PATH", sandbox.path("tmp")).env("TMPDIR", sandbox.path("tmp"));
    let run = Run::from(command.output().unwrap());
    assert!([0, 1, 3].contains(&run.code), "{program}{}", run.stderr);
    assert_eq!(std::fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
    run.json()["results"].as_array().unwrap().clone()
}

/// Five digits, so that it does not matter where within its precision Storm stops.
fn side_by_side(name: &str, result: &Value) -> String {
    let side = |found: &Value| {
        let bound = |key: &str| found[key].as_f64().map_or("∞".into(), |it| format!("{it:.4e}"));
        match found["undefined"].as_bool() {
            Some(true) => "undefined".into(),
            _ => format!("{} to {}", bound("lower"), bound("upper")),
        }
    };
    let (property, verdict) = (result["property"].as_str().unwrap(), result["verdict"].as_str());
    let (native, storm) = (side(result), side(&result["storm"]));
    let row = format!(
        "{name:24}{property:32}native {native:26}Storm {storm:26}{}",
        verdict.unwrap_or("")
    );
    row.trim_end().into()
}

/// Each case with the results for its properties, and what they should be.
fn cases(options: &[&str]) -> Vec<(&'static str, Value, &'static str)> {
    let mut found = Vec::new();
    for name in CASES.iter().map(|row| row.0).unique() {
        let rows = CASES.iter().filter(|row| row.0 == name).collect_vec();
        let results = results(&case(name), &rows.iter().map(|row| row.1).collect_vec(), options);
        found.extend(results.into_iter().zip_eq(rows).map(|(result, row)| (name, result, row.2)));
    }
    found
}

fn cases_hold(options: &[&str]) {
    for (name, result, expected) in cases(options) {
        assert_eq!(result["engine"], "storm");
        let answer = (i32::from(expected == "false"), result);
        assert!(
            agrees(&answer, expected, options.contains(&"--exact")),
            "{name}: {expected}, not {answer:#?}"
        );
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_alone_gets_every_case() {
    cases_hold(&["--engine", "storm"]);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_alone_gets_every_case_exactly() {
    cases_hold(&["--engine", "storm", "--exact", "--max-states", "3000"]);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn every_case_side_by_side() {
    let cases = cases(&["--engine", "both", "--max-states", "2500"]);
    insta::assert_snapshot!(
        cases.iter().map(|(name, result, _)| side_by_side(name, result)).join("\n")
    );
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn every_family_side_by_side() {
    let mut rows = Vec::new();
    for instance in families::small().into_iter().chain([families::parametric()]) {
        let properties = instance.properties.iter().map(|(text, _)| text.as_str()).collect_vec();
        let mut options = vec!["--engine", "both"];
        if instance.name.ends_with("-param") {
            options.extend(["--const", families::PARAMETER_POINT]);
        }
        for result in results(&instance.text, &properties, &options) {
            let asked = |text: &str| {
                result["property"].as_str().unwrap().ends_with(&text[text.find('=').unwrap()..])
            };
            let (_, value) = instance.properties.iter().find(|(text, _)| asked(text)).unwrap();
            let lower = result["storm"]["lower"].as_f64().unwrap();
            assert!((value * (1.0 - 1e-6)..=value * (1.0 + 1e-11)).contains(&lower), "{result:#}");
            rows.push(side_by_side(instance.name, &result));
        }
    }
    insta::assert_snapshot!(rows.join("\n"));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storms_bounds_hold_on_random_partial_models() {
    let extreme = Shape { extreme: true, ..Shape::FINITE };
    for (shape, states) in [(Shape::FINITE, "12"), (Shape::UNBOUNDED, "60"), (extreme, "2000")] {
        for_programs(5, shape, |program| {
            let (meaning, queries) = (interpret(program, &[]), program.queries());
            let ask = |engine| {
                check(program, &texts(&queries), &["--engine", engine, "--max-states", states])
            };
            ask("both")?;
            let answers = ask("storm")?.results;
            answers
                .iter()
                .zip_eq(&queries)
                .try_for_each(|(answer, query)| answer.is_sound(&meaning.truth(query)))
        });
    }
}

/// In doubles the second choice looks no better than the first, and Storm's sound mode says 1/2.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_choice_that_pays_very_rarely_is_not_missed() {
    let program = "{ x := unif(0, 1) } [] { { x := 2 } [2^-80] { observe(false) } }";
    let result = &results(program, &["Emax=? [x]"], &["--engine", "storm"])[0];
    assert_eq!((result["lower"].as_f64(), result["upper"].as_f64()), (Some(2.0), Some(2.0)));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn the_papers_example_is_a_tie_that_storm_decides() {
    for (depth, verdict) in [("1", "unknown"), ("2", "true")] {
        let result =
            &results(&case("odd"), &["P>=0.5 [true]"], &["--engine", "storm", "--depth", depth])[0];
        assert_eq!(result["verdict"], verdict);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn distributions_agree_on_partial_chains_and_on_processes() {
    let bars = |program: &str, options: &[&str]| {
        let result =
            results(program, &[], &[&["--engine", "both", "--dist", "x - 2"], options].concat());
        let bars = result[0]["storm"]["distribution"].as_array().unwrap().iter();
        let bar = |it: &Value| {
            format!(
                "{}: {:.4} to {:.4}",
                it["value"],
                it["lower"].as_f64().unwrap(),
                it["upper"].as_f64().unwrap()
            )
        };
        bars.map(bar).collect_vec()
    };
    // Of the unblocked 3/8, x = 1 has 4/16, x = 3 has 1/16 and the frontier 1/16.
    assert_eq!(
        bars(&case("odd"), &["--depth", "4"]),
        [r#""-1": 0.6667 to 0.8333"#, r#""1": 0.1667 to 0.3333"#]
    );
    assert_eq!(
        bars(&case("one-scheduler"), &[]),
        [r#""-1": 0.0000 to 0.5000"#, r#""0": 0.5000 to 0.7500"#, r#""1": 0.0000 to 0.3333"#]
    );
}
