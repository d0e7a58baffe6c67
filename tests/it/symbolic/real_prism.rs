//! The real PRISM reads the PRISM language with our properties.

use std::path::Path;

use num_traits::ToPrimitive;

use super::Exports;
use super::meaning::{Example, all_operators, statement_examples};
use crate::families::{self, PARAMETER_POINT};
use crate::random::meaning::Truth;
use crate::random::{Shape, generate, interpret, seeds};
use crate::support::case;
use crate::tools::{Answers, assert_close, prism};

/// The default engine, which uses decision diagrams, and the one that lists states.
const ENGINES: [&str; 2] = ["-hybrid", "-explicit"];

fn check(model: &Path, options: &[&str]) -> Answers {
    let properties = model.with_extension("props");
    let files = [model.to_str().unwrap(), properties.to_str().unwrap(), "-epsilon", "1e-10"];
    prism(model.parent().unwrap(), &[&files, options].concat())
}

/// The default engine checks each command in unreachable states too, but needs bounds.
fn strictest_engine(model: &Path) -> &'static str {
    ENGINES[usize::from(std::fs::read_to_string(model).unwrap().contains(": int init"))]
}

fn conditional(answers: &Answers) -> f64 {
    answers.number("reward") / (1.0 - answers.number("p_undesired"))
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs PRISM")]
fn unbounded_variables_and_the_frontier() {
    let exports = Exports::new();
    let model = exports.add(&case("odd"), "prism", &["--prop", "E=? [x]", "--depth", "2"]);
    assert_eq!(check(&model, &["-explicit"]).numbers(), [0.25, 0.25, 0.5, 0.25, 0.5]);
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs PRISM")]
fn schedulers() {
    let exports = Exports::new();
    for (name, least, most) in [("one-scheduler", 1.5, 7.0 / 3.0), ("stalling", 0.0, 1.0)] {
        let model = exports.add(&case(name), "nm", &["--prop", "E=? [x]", "--restart"]);
        for engine in ENGINES {
            let answers = check(&model, &[engine]);
            assert_close(answers.number("reward_min"), least, name);
            assert_close(answers.number("reward_max"), most, name);
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs PRISM")]
fn parameters_are_constants() {
    let crowds = families::parametric();
    let (property, value) = &crowds.properties[0];
    let exports = Exports::new();
    let model = exports.add(&crowds.text, "pm", &["--prop", property]);
    for engine in ENGINES {
        assert_close(
            conditional(&check(&model, &[engine, "-const", PARAMETER_POINT])),
            *value,
            engine,
        );
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs PRISM")]
fn operators() {
    let Example(program, property, value) = all_operators();
    let exports = Exports::new();
    let model = exports.add(&program, "prism", &["--prop", &property]);
    for engine in ENGINES {
        // One wrong value in one state moves the mean by 1e-7 of itself at the least.
        let ratio = conditional(&check(&model, &[engine])) / value.to_f64().unwrap();
        assert!((ratio - 1.0).abs() < 1e-8, "{engine}: {ratio}");
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs PRISM")]
fn statements_and_names() {
    let exports = Exports::new();
    for Example(program, property, value) in statement_examples() {
        let model = exports.add(&program, "prism", &["--prop", &property]);
        let found = conditional(&check(&model, &["-explicit"]));
        assert_close(found, value.to_f64().unwrap(), &program);
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs PRISM")]
fn random_programs() {
    let exports = Exports::new();
    let mut compared = 0;
    for seed in seeds(6) {
        let program = generate(seed, Shape { fractions: false, ..Shape::FINITE });
        let queries = program.queries();
        let query = &queries[seed as usize % queries.len()];
        let Truth::Exactly(value) = interpret(&program, &[]).truth(query) else { continue };
        let text = program.to_string();
        let model = exports.add(&text, "prism", &["--prop", &query.text(), "--restart"]);
        let answers = check(&model, &[strictest_engine(&model), "-maxiters", "1000000"]);
        let what = format!("seed {seed}, {}\n{text}", query.text());
        assert_close(answers.numbers()[0], value.to_f64().unwrap(), &what);
        compared += 1;
    }
    assert!(compared > 0);
}
