//! The Storm engine on the real stormpy, side by side with the built-in solver.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Signed};
use serde_json::Value;

use crate::expected::{CASES, agrees};
use crate::families;
use crate::random::ast::whole;
use crate::random::judge::{Mass, check, ensure, rational, texts};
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
    let bounds = |found: &Value| {
        let bound = |key: &str| found[key].as_f64().map_or("∞".into(), |it| format!("{it:.4e}"));
        match found["undefined"].as_bool() {
            Some(true) => "undefined".into(),
            _ => format!("{} to {}", bound("lower"), bound("upper")),
        }
    };
    let (property, verdict) = (result["property"].as_str().unwrap(), result["verdict"].as_str());
    let (native, storm) = (bounds(result), bounds(&result["storm"]));
    let row = format!(
        "{name:24}{property:36}native {native:26}Storm {storm:26}{}",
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

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_agrees_with_the_interpreter_on_signed_queries() {
    let [finite, unbounded] =
        [Shape::FINITE, Shape::UNBOUNDED].map(|it| Shape { signed: true, ..it });
    let plans: [(_, &[&[&str]]); 2] = [
        (finite, &[&["storm"], &["storm", "--exact"], &["both", "--depth", "1"]]),
        (
            unbounded,
            &[&["storm", "--depth", "2", "--max-states", "200"], &["both", "--max-states", "40"]],
        ),
    ];
    for (shape, runs) in plans {
        for_programs(4, shape, |program| {
            let (meaning, mut queries) = (interpret(program, &[]), program.queries());
            queries.retain(|query| query.text().starts_with('E'));
            for options in runs {
                let answers =
                    check(program, &texts(&queries), &[&["--engine"], *options].concat())?;
                for (answer, query) in answers.results.iter().zip_eq(&queries) {
                    let truth = meaning.truth(query);
                    answer.is_sound(&truth)?;
                    answer.is_tight()?;
                    if options.contains(&"--exact") && answer.complete {
                        answer.is_exactly(&truth)?;
                    }
                }
            }
            Ok(())
        });
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn losses_go_through_storm() {
    let idle = "x := -1; while (c = 0) { { c := 1 } [] { } }";
    for (program, property, value) in [
        ("b := unif(0, 36); x := 36 * [b = 17] - 1", "E=? [x]", -1.0 / 37.0),
        ("loop(9) { { x := x + 2 } [1/3] { x := x - 1 } }", "E=? [x]", 0.0),
        ("x := 1e5 + 1 : 1/2 + -1e5 : 1/2", "E=? [x]", 0.5),
        ("{ x := unif(-3, 1) } [] { x := unif(-1, 2) }; observe(x != 0)", "Emin=? [x]", -1.25),
        ("{ x := unif(-3, 1) } [] { x := unif(-1, 2) }; observe(x != 0)", "Emax=? [x]", 2.0 / 3.0),
        ("{ x := -4 } [] { { x := -6 } [1/2] { abort } }", "Emax=? [x]", -3.0),
        ("{ observe(false) } [] { x := unif(-3, -1); observe(x < -1) }", "Emax=? [x]", -2.5),
        // A diverging run has the value 0, which beats `x = -1` and loses to `-x = 1`.
        (&format!("{{ x := 5 }} [1/2] {{ {idle} }}"), "Emax=? [x]", 2.5),
        (&format!("{{ x := 5 }} [1/2] {{ {idle} }}"), "Emin=? [-x]", -2.5),
        (&format!("{{ x := 5 }} [1/2] {{ {idle} }}"), "Emin=? [x]", 2.0),
    ] {
        for options in [&["--engine", "storm"][..], &["--engine", "both", "--exact"]] {
            let result = &results(program, &[property], options)[0];
            let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
            let is_tight = upper - lower <= 1e-6 * f64::abs(value);
            assert!((lower..=upper).contains(&value) && is_tight, "{program}: {result}");
        }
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
    let entries = |program: &str, options: &[&str]| {
        let result =
            results(program, &[], &[&["--engine", "both", "--dist", "x - 2"], options].concat());
        let entries = result[0]["storm"]["distribution"].as_array().unwrap().iter();
        let entry = |it: &Value| {
            format!(
                "{}: {:.4} to {:.4}",
                it["value"],
                it["lower"].as_f64().unwrap(),
                it["upper"].as_f64().unwrap()
            )
        };
        entries.map(entry).collect_vec()
    };
    // Of the unblocked 3/8, x = 1 has 4/16, x = 3 has 1/16 and the frontier 1/16.
    assert_eq!(
        entries(&case("odd"), &["--depth", "4"]),
        [r#""-1": 0.6667 to 0.8333"#, r#""1": 0.1667 to 0.3333"#]
    );
    assert_eq!(
        entries(&case("one-scheduler"), &[]),
        [r#""-1": 0.0000 to 0.5000"#, r#""0": 0.5000 to 0.7500"#, r#""1": 0.0000 to 0.3333"#]
    );
}

/// Storm's sum of 30,000 equal doubles is off by more than this precision.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn the_rounding_of_a_wide_state_decides_no_tie() {
    let options = ["--engine", "storm", "--precision", "2e-11", "--small-step"];
    let properties = ["E<=1.5 [x % 2 + 1]", "E>=1.5 [x % 2 + 1]"];
    for result in results("x := unif(1, 30000)", &properties, &options) {
        assert_eq!((&result["verdict"], &result["upper"]), (&"true".into(), &1.5.into()));
    }
    // The wide state is rare, but carries the whole value.
    let rare = "{ x := unif(1, 30000) } [1e-9] { }";
    let result = &results(rare, &["E=? [x % 2 * 2e9]"], &options)[0];
    assert_eq!((result["lower"].as_f64(), result["upper"].as_f64()), (Some(1.0), Some(1.0)));
}

/// The bounds of each of `values`, in a distribution of `y` on which the two engines agree.
fn masses(program: &str, options: &[&str], values: &[&str]) -> Vec<String> {
    let result = results(program, &[], &[&["--engine", "both", "--dist", "y"], options].concat());
    let entries = result[0]["storm"]["distribution"].as_array().unwrap();
    let mass = |value: &&str| {
        let entry = entries.iter().find(|entry| entry["value"] == *value).unwrap();
        format!(
            "{:.4e} to {:.4e}",
            entry["lower"].as_f64().unwrap(),
            entry["upper"].as_f64().unwrap()
        )
    };
    values.iter().map(mass).collect()
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_wide_distribution_of_a_chain_comes_from_its_visits() {
    let draw = "y := unif(1, 5000); observe(y % 5 != 0)";
    assert_eq!(masses(draw, &[], &["4999"]), ["2.5000e-4 to 2.5000e-4"]);
    // A fair walk from 1 reaches `y` and no further with probability 1/y - 1/(y + 1).
    let walk = "x := 1; y := 1; while (0 < x & x < 12) { { x := x + 1 } [1/2] { x := x - 1 }; y := max(x, y) }";
    for options in [&[][..], &["--exact"]] {
        assert_eq!(masses(walk, options, &["4"]), ["5.0000e-2 to 5.0000e-2"]);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_wide_distribution_with_choices_is_solved_in_parts() {
    let mirror = "x := unif(1, 200); { y := x } [] { y := 201 - x }";
    assert_eq!(masses(mirror, &[], &["7", "200"]), ["0.0000e0 to 1.0000e-2"; 2]);
    // The scheduler keeps both draws that can give 7, and has all 198 others blocked half the time.
    let blocking = format!("{mirror}; {{ }} [] {{ c := bernoulli(1/2); observe(c = 1) }}");
    assert_eq!(masses(&blocking, &[], &["7"]), ["0.0000e0 to 1.9802e-2"]);
    // Cycles, diverging runs and a frontier, at which the built-in solver is the witness.
    let walk = "while (c = 0) { { c := bernoulli(1/3) } [] { c := bernoulli(1/2); n := n + 1 };
        d := unif(0, 9); observe(d != 0); if (d = 1) { abort } };
        x := unif(1, 40); { y := x + 40 * n } [] { y := x }";
    assert_eq!(masses(walk, &["--depth", "4"], &["1", "100"]).len(), 2);
}

/// A last draw spreads each value over 40, so that they fill several parts.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn wide_distributions_agree_with_the_interpreter() {
    let mut in_parts = false;
    for_programs(8, Shape::FINITE, |program| {
        let meaning = interpret(program, &[]);
        if !meaning.is_complete() || meaning.outcomes.iter().any(|it| it.blocked.is_one()) {
            return Ok(());
        }
        let text = format!("{program} spread := unif(0, 39)");
        let value = format!("({}) + spread * 1e9", program.show(&program.post));
        for limit in [&[][..], &["--depth", "1"]] {
            let options = [&["--engine", "both", "--dist", &value], limit].concat();
            let result = &results(&text, &[], &options)[0];
            let entries: Option<Vec<Mass>> =
                serde_json::from_value(result["storm"]["distribution"].clone()).unwrap();
            let entries = entries.unwrap_or_default();
            in_parts |= entries.len() > 64 && meaning.outcomes.len() > 1;
            for entry in entries {
                let masses = meaning.outcomes.iter().map(|outcome| {
                    let is_it = |values| {
                        let post = program.evaluate(&program.post, values, &[]);
                        ((entry.value.parse::<BigRational>().unwrap() - post)
                            / whole(1_000_000_000))
                        .is_integer()
                    };
                    let ends = outcome.ends.iter().filter(|(values, _)| is_it(values));
                    ends.map(|(_, mass)| mass).sum::<BigRational>()
                        / (whole(1) - &outcome.blocked)
                        / whole(40)
                });
                let (least, most) = masses.minmax().into_option().unwrap();
                let slack = [least.clone() - rational(entry.lower), rational(entry.upper) - most];
                let is_fit = |it: &BigRational| {
                    !it.is_negative() && (!limit.is_empty() || *it < rational(1e-6))
                };
                ensure!(
                    slack.iter().all(is_fit),
                    "{options:?}: {entry:?}, but the least is {least}"
                );
            }
        }
        Ok(())
    });
    assert!(in_parts);
}
