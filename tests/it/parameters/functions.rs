//! Rational functions against closed forms.

use itertools::Itertools;

use super::{check, crowds, crowds_value, number, run, value_at, whole};
use crate::support::Sandbox;

const GEOMETRIC: &str = "while (c = 0) { { c := 1 } [p] { x := x + 1 } }";

#[track_caller]
fn function(program: &str, property: &str) -> String {
    let result = check(program, property, &[]);
    assert_eq!(result["complete"], true);
    result["function"].as_str().unwrap().to_owned()
}

#[test]
fn crowds_is_the_binomial_tail() {
    let result = check(&crowds(100, 15), "P=? [seen > 1]", &[]);
    assert_eq!((&result["complete"], &result["undefined"]), (&true.into(), &false.into()));
    for point in [["1/7", "2/3"], ["1/2", "1/5"]].map(|point| point.map(number)) {
        assert_eq!(value_at(&result, &point), crowds_value(100, 15, &point));
    }
}

#[test]
fn small_steps_give_the_same_function() {
    let result = check(&crowds(5, 4), "P=? [seen > 1]", &["--small-step"]);
    let point = ["91/1000", "4/5"].map(number);
    assert_eq!(value_at(&result, &point), crowds_value(5, 4, &point));
}

#[test]
fn textbook_answers_come_in_lowest_terms() {
    let fair = "while (a = b) { a := bernoulli(p); b := bernoulli(p) }";
    assert_eq!(function(&format!("rparam p; {fair}"), "P=? [a = 1]"), "1/2");
    assert_eq!(function(GEOMETRIC, "E=? [x]"), "(1 - p)/p");
    assert_eq!(function("{ { skip } [p] { x := 1 } } [p] { skip }", "P=? [x = 1]"), "p*(1 - p)");
    let bayes = "{ ill := 1 } [p] { skip }; if (ill = 0) { { skip } [q] { observe(false) } }";
    assert_eq!(function(bayes, "P=? [ill = 1]"), "p/(p + q - p*q)");
    assert_eq!(function("{ x := 1 } [p/(p + q)] { abort }", "E=? [3 * x]"), "3*p/(p + q)");
}

#[test]
fn the_gamblers_ruin_cancels() {
    let ruin = "int x := 10; while (0 < x & x < 20) { { x := x + 1 } [p] { x := x - 1 } }";
    // With r = (1 - p)/p it is (1 - r^10)/(1 - r^20) = 1/(1 + r^10).
    let result = check(ruin, "P=? [x = 20]", &[]);
    assert_eq!(value_at(&result, &[number("1/3")]), number("1/1025"));
    let text = result["function"].as_str().unwrap();
    assert!(text.starts_with("p^10/") && !text.contains("p^11"), "{text}");
}

#[test]
fn any_number_of_parameters() {
    let program = (0..30).map(|n| format!("{{ skip }} [p{n}] {{ abort }}")).join(";\n");
    assert_eq!(function(&program, "P=? [true]"), (0..30).map(|n| format!("p{n}")).join("*"));
}

#[test]
fn a_partial_model_gives_a_lower_bound() {
    // E[x^2] = (1 - p)(2 - p)/p^2, which is 3 at 1/2.
    let bound = |options: &[&str]| {
        let result = check(GEOMETRIC, "E=? [x * x]", options);
        assert_eq!(result["complete"], false);
        (value_at(&result, &[number("1/2")]), result["stopped"].as_str().unwrap().to_owned())
    };
    assert_eq!(bound(&["--depth", "3"]), (number("3/4"), "depth".into()));
    let (far, stopped) = bound(&[]);
    assert!(number("2999999/1000000") < far && far < whole(3) && stopped == "states");
}

#[test]
fn a_limit_leaves_the_function_of_a_smaller_model() {
    // The function has 2^40 terms.
    let coins =
        (0..40).map(|n| format!("loop(2) {{ {{ x := 1 - x }} [p{n}] {{ skip }} }}")).join(";\n");
    let result =
        check(&format!("{{ x := 1 }} [1/4] {{ {coins} }}"), "P=? [x = 1]", &["--timeout", "0.5"]);
    assert_eq!((&result["stopped"], &result["complete"]), (&"time".into(), &false.into()));
    assert_eq!(result["function"], "1/4");
}

#[test]
fn a_value_that_is_undefined_has_no_function() {
    let result = check("{ x := 1 } [p] { x := 2 }; observe(x = 3)", "P=? [true]", &[]);
    assert!(result["undefined"] == true && result["function"].is_null(), "{result}");
}

#[test]
fn a_distribution_has_a_function_for_each_value() {
    let sandbox = Sandbox::with_program("rparam p; x := binomial(2, p)");
    let run = sandbox.run(&["check", "prog.pgcl", "--dist", "x"]).success();
    assert!(run.stdout.contains("0: (1 - p)^2\n  1: 2*p*(1 - p)\n  2: p^2\n"), "{}", run.stdout);
}

#[test]
fn thresholds_and_schedulers_point_to_regions() {
    let choice = "{ { x := 1 } [p] { skip } } [] { skip }";
    for (program, property) in [(GEOMETRIC, "P>=0.5 [x > 1]"), (choice, "Pmax=? [x = 1]")] {
        let run = run("check", program, property, &[]);
        assert_eq!(run.code, 2);
        assert!(run.stderr.contains("regions") && run.stderr.contains("--const"), "{}", run.stderr);
    }
}
