//! What a user's own queries meet.

use itertools::Itertools;

use super::{Exported, in_storm};
use crate::tools::{Job, assert_close, refusal_of_storm, storm};

const COUPONS: &str =
    "while (seen < 5) { draws := draws + 1; { seen := seen + 1 } [(5 - seen) / 5] { skip } }";

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_variable_that_is_not_the_programs_has_another_name() {
    for file in ["m.prism", "m.jani"] {
        let export = Exported::new(COUPONS, "P=? [draws <= 5]", file);
        let job = |query| Job::new(export.sandbox.path(file)).queries(&[query]);
        for query in [r#"P=? [F "done" & draws = 6]"#, r#"P=? [F "done" & seen = 5]"#] {
            assert!(refusal_of_storm(&job(query)).is_some(), "{query}");
        }
        let answers = &storm(&[job(r#"P=? [F "done" & draws_capped = 5]"#)])[0];
        assert_close(answers.numbers()[0], 120.0 / 3125.0, file);
    }
}

#[test]
fn every_format_says_how_a_variable_differs() {
    for (output, file) in [
        ("m.tra", "m.sta"),
        ("m.drn", "m.drn"),
        ("m.umb", "m.umb"),
        ("m.jani", "m.jani"),
        ("m.pm", "m.pm"),
    ] {
        let export = Exported::new(COUPONS, "P=? [draws <= 5]", output);
        let text = std::fs::read(export.sandbox.path(file)).unwrap();
        let text = String::from_utf8_lossy(&text);
        for part in [
            "draws_capped",
            "is `draws`, but it stops at 6",
            "seen_reset",
            "is `seen`, but it is reset",
        ] {
            assert!(text.contains(part), "{file} lacks {part}:\n{text}");
        }
    }
    // A picture shows a variable only while it is live.
    let picture = Exported::new(COUPONS, "P=? [draws <= 5]", "m.dot").sandbox.read("m.dot");
    assert!(picture.contains("seen=1, draws_capped=1"), "{picture}");
    let whole = Exported::new(COUPONS, "P=? [draws <= 5]", "m.tra --small-step --depth 3");
    assert!(whole.sandbox.read("m.sta").starts_with("(pc,seen,draws)"));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn the_reward_until_done_is_warned_of() {
    for (output, files) in [
        ("m.drn", "m.drn m.props"),
        ("m.prism", "m.prism m.props"),
        ("m.jani", "m.jani"),
        ("m.tra", "m.sta m.props"),
    ] {
        let export = Exported::new("x := unif(1, 3)", "E=? [x]", output);
        let job = Job::new(export.sandbox.path(output)).queries(&[r#"R=? [F "done"]"#, "R=? [C]"]);
        let numbers = storm(&[job])[0].numbers();
        assert_eq!(numbers[0], 0.0);
        assert_close(numbers[1], 2.0, output);
        for file in files.split(' ') {
            assert!(
                export
                    .sandbox
                    .read(file)
                    .replace('\\', "")
                    .contains(r#"[F "done"] is NOT the value"#)
            );
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_check_that_cannot_fail_leaves_no_error_location() {
    let rows = [
        ("loop(2) { { x := x + 1 } [1/2] { skip } }", 1.0),
        ("loop(30) { loop(3) { { x := x + 1 } [1/2] { skip } } }", 45.0),
        ("x := binomial(6, 1/3)", 2.0),
        ("n := unif(1, 3); x := unif(0, 1); x := floor(6 * x / n)", 11.0 / 6.0),
        ("n := unif(1, 2); loop(n) { k := unif(1, 2); { x := 1 } [1 / k] { skip } }", 27.0 / 32.0),
    ];
    let exports = rows
        .iter()
        .cartesian_product(["m.jani", "m.prism"])
        .map(|(row, file)| (Exported::new(row.0, "E=? [x]", file), row.1))
        .collect_vec();
    for (answers, (export, value)) in in_storm(exports.iter().map(|it| &it.0)).iter().zip(&exports)
    {
        assert!(!export.sandbox.read(&export.file).contains("error"), "{}", export.what);
        export.assert_gives("The value is", answers, *value);
    }
    // This one can, in the last round.
    let late = "rparam p; int i := 3; loop(3) { { skip } [p] { x := x + 1 }; i := i - 1; observe(1 / i > 0) }";
    let export = Exported::new(late, "E=? [x]", "m.prism");
    let answers = storm(&[Job::new(export.sandbox.path("m.prism")).constants("p=1/2")]);
    assert_close(answers[0].number("p_error"), 1.0, late);
}
