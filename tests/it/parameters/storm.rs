//! Functions against the real Storm, and the programs that other people wrote.

use std::fmt::Write;

use super::regions::refuted_by_depth;
use super::{Regions, check, crowds, crowds_value, evaluate, number, value_at};
use crate::support::{Sandbox, corpus, python};
use crate::tools::{Job, storm};

fn with_storm(program: &str, property: &str, engine: &str, options: &[&str]) -> serde_json::Value {
    let python = python();
    check(
        program,
        property,
        &[&["--engine", engine, "--python", python.to_str().unwrap()], options].concat(),
    )
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storms_function_comes_in_lowest_terms() {
    let bayes = "{ ill := 1 } [p] { skip }; if (ill = 0) { { skip } [q] { observe(false) } }";
    let result = with_storm(bayes, "P=? [ill = 1]", "storm", &[]);
    assert_eq!(
        (&result["function"], &result["engine"]),
        (&"p/(p + q - p*q)".into(), &"storm".into())
    );
    let result = with_storm(&crowds(5, 3), "P=? [seen > 1]", "storm", &[]);
    let point = ["1/7", "2/3"].map(number);
    assert_eq!(value_at(&result, &point), crowds_value(5, 3, &point));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn both_engines_agree_on_partial_models_and_long_coefficients() {
    let odd = "while (c = 0) { { c := 1 } [p^2/(1e30 + p)] { x := x + 1 } }; observe(x % 2 = 1)";
    let result = with_storm(odd, "E=? [x]", "both", &["--depth", "4"]);
    assert!(result["complete"] == false && result["storm"]["function"].is_string(), "{result}");
    let result = with_storm("{ x := 1 } [p] { skip }; observe(x = 2)", "E=? [x]", "both", &[]);
    assert_eq!((&result["undefined"], &result["storm"]["undefined"]), (&true.into(), &true.into()));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storms_functions_take_losses() {
    let ahead = "{ g := 1 } [p] { while (i < 100) { i := i + 1 }; g := -8 }";
    for (program, options, function) in [
        ("{ g := 2 } [p] { g := -1 }", &[][..], "-1 + 3*p"),
        ("{ g := -2 } [p] { }", &[], "-2*p"),
        ("{ g := 1 : 1/2 + -1 : 1/2 } [p] { }", &[], "0"),
        ("{ g := -2 } [p] { c := bernoulli(1/2); observe(c = 1) }", &[], "-4*p/(1 + p)"),
        (ahead, &["--depth", "2"], "-8 + 9*p"),
    ] {
        for engine in ["storm", "both"] {
            assert_eq!(with_storm(program, "E=? [g]", engine, options)["function"], function);
        }
    }
}

/// Storm solves our model, and also builds its own from the JANI with one location a statement.
#[test]
#[cfg_attr(
    not(all(feature = "test-storm", feature = "test-corpus")),
    ignore = "needs stormpy and the corpus"
)]
fn the_corpus_gives_storms_functions() {
    const PROPERTY: &str = "P=? [observeSender > 1]";
    let (forward, bad) = (number("4/5"), number("1/10"));
    let at_point = |function: &str| evaluate(function, &[("PF", &forward), ("bad", &bad)]);
    let mut table = String::new();
    // The file for (3, 5) lacks a brace.
    for (hosts, messages) in [(3, 3), (5, 20)] {
        let name = format!("crowds{hosts}-{messages}-param");
        let program = std::fs::read_to_string(corpus().join(format!("storm/{name}.pgcl"))).unwrap();
        let result = with_storm(&program, PROPERTY, "both", &[]);
        let [ours, storms] = [&result, &result["storm"]].map(|it| it["function"].as_str().unwrap());
        let value = at_point(ours);
        assert_eq!(value, crowds_value(hosts, messages, &[bad.clone(), forward.clone()]));
        writeln!(table, "{name}").unwrap();
        for (engine, function) in [("native", ours), ("Storm ", storms)] {
            let shown = if messages < 10 { function } else { "..." };
            writeln!(table, "  {engine} {shown}\n    = {} at PF=4/5,bad=1/10", at_point(function))
                .unwrap();
        }
        if messages < 10 {
            let sandbox = Sandbox::with_program(&program);
            sandbox
                .run(&["prog.pgcl", "--prop", PROPERTY, "--small-step", "-o", "m.jani"])
                .success();
            let job = Job::new(sandbox.path("m.jani")).parametric().queries(&["P=? [F \"goal\"]"]);
            assert_eq!(at_point(&storm(&[job])[0].values[0].1), value);
        }
    }
    insta::assert_snapshot!(table);
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn the_papers_listing_runs_as_printed() {
    let paper = std::fs::read_to_string(corpus().join("../paper.tex")).unwrap();
    let listing =
        paper.rsplit("\\begin{lstlisting}").next().unwrap().split("\\end{").next().unwrap();
    let result = check(listing, "P=? [observeSender > 1]", &[]);
    assert_eq!(result["parameters"], serde_json::json!(["b", "f"]));
    let point = ["91/1000", "4/5"].map(number);
    assert_eq!(value_at(&result, &point), crowds_value(100, 60, &point));
    let regions = Regions::of(listing, "P<=0.5 [observeSender > 1]", &[]);
    regions.is_covered().agrees(|at| Some(crowds_value(100, 60, at) <= number("1/2")));
    let counts = refuted_by_depth(listing, "P<=0.5 [observeSender > 1]", &[9, 120, 121, 125], 2);
    assert!(counts[0] == 0 && counts[3] > 90, "{counts:?}");
}
