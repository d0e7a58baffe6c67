//! The printed commands run, and give the value.

use itertools::{Itertools, iproduct};

use super::{Exported, FOR_PRISM, FOR_STORM, formula, in_storm};
use crate::support::case;
use crate::tools::{Job, assert_close, storm};

/// The observation holds with a probability of 2 / (3^20 - 1), and then `x` is 20.
const RARE: &str =
    "int x := 1; while (0 < x & x < 20) { { x := x + 1 } [1/4] { x := x - 1 } }; observe(x = 20)";
/// Both the coins and the observation leave 1e-30, of which a third ends with 1.
const RARER: &str = "x := unif(1, 3); loop(10) { { skip } [0.001] { observe(false) } }";

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn rare_evidence_does_not_cancel_in_storm() {
    let rows =
        [(RARE, "E=? [x]", 20.0), (RARE, "P=? [x = 20]", 1.0), (RARER, "P=? [x = 1]", 1.0 / 3.0)];
    let exports = iproduct!(rows, FOR_STORM)
        .map(|(row, output)| (Exported::new(row.0, row.1, output), row.2));
    let exports = exports.collect_vec();
    for (answers, (export, value)) in in_storm(exports.iter().map(|it| &it.0)).iter().zip(&exports)
    {
        export.assert_gives("The value is", answers, *value);
        assert_eq!(export.run.stderr, "");
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn rare_evidence_does_not_cancel_in_prism() {
    for output in FOR_PRISM {
        let export = Exported::new(RARE, "E=? [x]", output);
        export.assert_gives("The value is", &export.in_prism(), 20.0);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn what_doubles_cannot_hold_gets_the_exact_command() {
    let stubborn = "while (c = 0) { { c := 1 } [1e-20] { { c := 2 } [3e-20] { skip } } }";
    let rows = [
        (case("rare-evidence"), "P=? [x = 1]", "", 2.0 / 3.0),
        (case("slow-mixing"), "P=? [x = 0]", "", 0.7),
        (stubborn.into(), "P=? [c = 1]", "", 0.25),
        (RARER.into(), "P=? [x = 1]", "--restart", 1.0 / 3.0),
    ];
    for (program, property, more, value) in rows {
        let export = |output: &str| Exported::new(&program, property, &format!("{output} {more}"));
        let exact = ["m.drn", "m.jani", "m.prism"].map(export);
        for in_doubles in ["m.tra", "m.umb"].map(export) {
            let (warning, command) = (&in_doubles.run.stderr, exact[0].commands(true)[0]);
            assert!(
                warning.contains("warning") && warning.contains(command),
                "{}",
                in_doubles.what
            );
        }
        for (answers, export) in in_storm(&exact).iter().zip(&exact) {
            assert!(export.commands(true)[0].ends_with("--exact"), "{}", export.what);
            let read = |name| answers.text(name).parse::<num_rational::BigRational>().unwrap();
            let divides = export.advice().contains("/ p_kept");
            let found = if divides { read("reward") / read("p_kept") } else { read("reward") };
            assert_close(num_traits::ToPrimitive::to_f64(&found).unwrap(), value, &export.what);
        }
    }
}

#[test]
fn models_that_doubles_hold_draw_no_warning() {
    let programs = [
        "int x := 50; while (0 < x & x < 100) { { x := x + 1 } [1/2] { x := x - 1 } }",
        "while (x < 2000) { { x := x + 1 } [1/2] { skip } }",
        "while (x < 100) { { x := x + 1 } [] { x := 0 } }",
        "{ while (true) { x := unif(0, 3) } } [1/2] { x := 1 }",
        "x := unif(0, 1); observe(x = 2)",
    ];
    for (program, output) in iproduct!(programs, ["m.tra", "m.tra --restart"]) {
        assert_eq!(Exported::new(program, "E=? [x]", output).run.stderr, "", "{program}");
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn parametric_expectations_give_their_function() {
    // The value is (3p + 2(1-p)/2) / (1 - (1-p)/2), and with the loss 2 less.
    let program = "rparam p; { x := 3 } [p] { x := unif(1, 2); observe(x = 2) }";
    let rows = iproduct!(
        [("E=? [x]", 2.4), ("E=? [x - 2]", 0.4)],
        ["m.drn", "m.jani", "m.prism"],
        ["", "--restart"]
    );
    let exports = rows.map(|((property, value), file, more)| {
        (Exported::new(program, property, &format!("{file} {more}")), value)
    });
    at_a_quarter(&exports.collect_vec());
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn parametric_models_may_round() {
    let program =
        "rparam p; int x; { x := unif(-3, 4) } [p] { x := 5 }; { y := 1 } [(x % 3) / 4] { skip }";
    // The means given the first branch, and the values given the second.
    let rows = [
        ("E=? [x % 2]", 0.5, 1.0),
        ("E=? [floor(x / 2)]", 0.0, 2.0),
        ("E=? [ceil(x / 3) + x ^ 2]", 0.5 + 5.5, 27.0),
        ("E=? [2 ^ max(x, 0)]", 34.0 / 8.0, 32.0),
        ("E=? [y]", 7.0 / 32.0, 0.5),
    ];
    let exports = iproduct!(rows, ["m.jani", "m.prism"])
        .map(|(row, file)| (Exported::new(program, row.0, file), 0.25 * row.1 + 0.75 * row.2));
    at_a_quarter(&exports.collect_vec());
}

/// Holds each export's recipe against its value where every parameter is 1/4.
fn at_a_quarter(exports: &[(Exported, f64)]) {
    for (mut answers, (export, value)) in
        in_storm(exports.iter().map(|it| &it.0)).into_iter().zip(exports)
    {
        assert!(export.commands(true)[0].starts_with("storm-pars"));
        for (_, function) in &mut answers.values {
            *function = formula::evaluate(function, &|_| 0.25).to_string();
        }
        export.assert_gives("The value is", &answers, *value);
    }
}

const OPEN_CHOICE: &str = "{ { x := 4 } [rate] { skip } } [] { x := 1 }";

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_parametric_process_is_checked_at_a_point() {
    let exports = ["m.jani", "m.prism"].map(|file| Exported::new(OPEN_CHOICE, "E=? [x]", file));
    for (answers, export) in in_storm(&exports).iter().zip(&exports) {
        assert!(export.commands(true)[0].contains("=0.5 "), "{}", export.what);
        assert_close(answers.number("reward_min"), 1.0, &export.what);
        assert_close(answers.number("reward_max"), 2.0, &export.what);
    }
    let direct = Exported::new(OPEN_CHOICE, "E=? [x]", "m.drn");
    assert!(direct.commands(true).is_empty() && direct.run.stdout.contains("--const"));
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_checks_a_parametric_process_at_a_point() {
    let answers = Exported::new(OPEN_CHOICE, "Emax=? [x]", "m.prism").in_prism();
    assert_close(answers.number("reward_max"), 2.0, OPEN_CHOICE);
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_reads_files_of_any_name() {
    for output in ["m.bin --format umb", "12:30.umb", "M.UMB", "12:30.tra --format prism"] {
        let export = Exported::new("x := unif(1, 4); observe(x > 1)", "E=? [x]", output);
        export.assert_gives("The value is", &export.in_prism(), 3.0);
    }
}

/// A name that starts like a keyword, in each place where a name can stand.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_reads_names_that_start_like_its_keywords() {
    let words = "true false min max floor ceil round pow mod log func init int bool const double \
        formula label module rewards endrewards clock invariant global dtmc atLeastOneOf e";
    let mut exports = Vec::new();
    for (word, file) in iproduct!(words.split_whitespace(), ["m.prism", "m.jani", "m.drn"]) {
        let program = "bool WFlag; WPositive := unif(0, 1); { WFlag := WPositive = 1 } [WRate] { skip }; \
            while (WFlag & WPositive < 3) { WPositive := WPositive + 1 }";
        let property = format!("P=? [{word}Flag & {word}Positive = 3]");
        exports.push(Exported::new(&program.replace('W', word), &property, file));
    }
    for (answers, export) in in_storm(&exports).iter().zip(&exports) {
        assert_close(formula::evaluate(answers.text("reward"), &|_| 0.5), 0.25, &export.what);
    }
}

/// Storm's time for a DRN file goes into the states that have a label.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn large_drn_files_label_few_states() {
    let program = "x := unif(1, 3000); observe(x > 1000); while (x > 2500) { x := x * x }";
    let export = Exported::new(program, "P=? [x % 2 = 0]", "m.drn --depth 1");
    let answers = &storm(&[Job::new(export.sandbox.path("m.drn")).exact()])[0];
    let found =
        ["reward", "p_done", "p_undesired", "p_frontier", "p_kept"].map(|it| answers.text(it));
    assert_eq!(found, ["1/4", "1/2", "1/3", "1/6", "2/3"]);
    assert_eq!(answers.labelled, Some(6));
    assert!(export.run.stdout.replace(',', "").contains(&format!("{} states", answers.states)));
    assert!(export.sandbox.read("m.drn").contains(" & x=2500]\n"));
}
