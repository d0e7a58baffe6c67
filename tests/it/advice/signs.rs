//! Expectations of either sign: every recipe gives the value, or a bound on the side that it says.

use itertools::{Itertools, iproduct};
use num_traits::ToPrimitive;

use super::{Exported, FOR_PRISM, FOR_STORM, in_storm};
use crate::random::meaning::Truth;
use crate::random::{Shape, generate, interpret, seeds};
use crate::tools::Answers;

/// The larger gain comes with the larger loss, so the optima of the parts give 5 - 1 and 2 - 6.
const GAMBLE: &str =
    "int x; { { x := 10 } [1/2] { x := -12 } } [] { { x := 4 } [1/2] { x := -2 } }";
const RISK: &str = "int x; { { x := -1 } [1/2] { abort } } [] { { x := 2 } [1/4] { x := -2 } }";
const BLOCKS: &str = "int x; x := unif(-3, 2); { observe(x != -3) } [] { observe(x < 1) }";
const STALLS: &str = "int x; while (c = 0) { { skip } [] { c := 1 } }; x := unif(-3, 1)";

/// A program, further options, and the least and greatest value of `E=? [x]`.
const ROWS: [(&str, &str, f64, f64); 9] = [
    ("int x; x := unif(-5, 2)", "", -1.5, -1.5),
    (
        "int x; x := unif(-5, 2); observe(x != 1); if (x = 2) { abort }",
        "",
        -15.0 / 7.0,
        -15.0 / 7.0,
    ),
    (
        "int x; x := unif(-5, 2); observe(x != 1); if (x = 2) { abort }",
        "--restart",
        -15.0 / 7.0,
        -15.0 / 7.0,
    ),
    (GAMBLE, "", -1.0, 1.0),
    (RISK, "", -1.0, -0.5),
    (BLOCKS, "--restart", -1.5, 0.0),
    (
        "int x; { observe(false) } [1/2] { { x := -4 } [] { while (true) { y := 1 - y } } }",
        "--restart",
        -4.0,
        0.0,
    ),
    // Never ending beats every loss.
    ("int x; while (c = 0) { { skip } [] { c := 1 } }; x := unif(-3, -1)", "", -2.0, 0.0),
    (STALLS, "", -1.0, 0.0),
];

/// Holds all that the advice claims of one optimum against its value. Returns whether it gave that.
fn judge(export: &Exported, answers: &Answers, subject: &str, value: f64) -> bool {
    let (advice, slack) = (export.advice(), 1e-4 * (1.0 + value.abs()));
    let what = format!("{value}: {}{advice}\n{answers:?}", export.what);
    let of_chain = |phrase: &str| export.follow(phrase, answers);
    let follow = |relation: &str| export.follow(&format!("The {subject} {relation}:"), answers);
    let conditional = follow("is, if p_ends_min is 1");
    for lower in follow("is at least").into_iter().chain(conditional) {
        assert!(lower <= value + slack, "{what}");
    }
    for upper in follow("is at most").into_iter().chain(of_chain("It is at most")) {
        assert!(upper >= value - slack, "{what}");
    }
    let claimed = follow("is").or(conditional.filter(|_| answers.number("p_ends_min") == 1.0));
    claimed.inspect(|found| assert!((found - value).abs() <= slack, "{found} != {what}")).is_some()
}

fn judge_row(row: (&str, &str, f64, f64), export: &Exported, answers: &Answers) {
    let (program, _, least, most) = row;
    let gives = match program.contains("[]") {
        true => {
            [("minimum", least), ("maximum", most)].map(|it| judge(export, answers, it.0, it.1))
        }
        false => [judge(export, answers, "value", least); 2],
    };
    let is_program = export.file.ends_with("jani") || export.file.ends_with("prism");
    let may_not_end = program == RISK || program.contains("while (true)");
    let has_recipe = program != STALLS && !(is_program && may_not_end);
    assert_eq!(gives, [has_recipe; 2], "{}{}", export.what, export.advice());
    assert!(has_recipe || export.advice().contains("pgcl-export check"));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_finds_gains_and_losses() {
    let export = |row: (&str, &str, f64, f64), output| {
        Exported::new(row.0, "E=? [x]", &format!("{output} {}", row.1))
    };
    let exports =
        iproduct!(ROWS, FOR_STORM).map(|(row, output)| (row, export(row, output))).collect_vec();
    for (answers, (row, export)) in in_storm(exports.iter().map(|it| &it.1)).iter().zip(&exports) {
        judge_row(*row, export, answers);
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_finds_gains_and_losses() {
    for (row, output) in iproduct!([ROWS[1], ROWS[4], ROWS[5]], FOR_PRISM) {
        let export = Exported::new(row.0, "E=? [x]", &format!("{output} {}", row.1));
        judge_row(row, &export, &export.in_prism());
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn partial_models_bound_only_what_is_proved() {
    let count = "int x; while (c = 0 & x < 9) { { x := x + 1 } [1/2] { c := 1 } }";
    let endless = "int x; while (c = 0) { { x := x + 1 } [1/2] { c := 1 } }";
    let choice = format!("{count}; {{ skip }} [] {{ x := 0 }}");
    let mean = 1.0 - 0.5f64.powi(9);
    // The program, the query, its least value, and whether a lower bound follows.
    let rows = [
        (count, "E=? [-x]", "value", -mean, true),
        (count, "E=? [4 - x * x * [x > 8]]", "value", 4.0 - 81.0 / 512.0, true),
        (endless, "E=? [-x]", "value", -1.0, false),
        (endless, "E=? [10 - x]", "value", 9.0, false),
        (&choice, "Emin=? [1 - x]", "minimum", 1.0 - mean, true),
        (&choice, "Emin=? [5 - x]", "minimum", 5.0 - mean, true),
    ];
    let exports = iproduct!(rows, FOR_STORM)
        .map(|(row, output)| (row, Exported::new(row.0, row.1, &format!("{output} --depth 4"))));
    let exports = exports.collect_vec();
    for (answers, (row, export)) in in_storm(exports.iter().map(|it| &it.1)).iter().zip(&exports) {
        assert!(!judge(export, answers, row.2, row.3), "{}", export.what);
        let bounds = export.advice().contains(&format!("The {} is at least:", row.2));
        assert_eq!(bounds, row.4, "{}{}", export.what, export.advice());
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn recipes_agree_with_the_interpreter() {
    let mut exports = Vec::new();
    for seed in seeds(30) {
        let program = generate(seed, Shape { fractions: false, signed: true, ..Shape::FINITE });
        let (meaning, text) = (interpret(&program, &[]), program.to_string());
        for query in program.queries().iter().filter(|query| query.text().starts_with('E')) {
            let Truth::Exactly(value) = meaning.truth(query) else { continue };
            let subject = match (text.contains("[]"), query.text().starts_with("Emax")) {
                (false, _) => "value",
                (true, most) => {
                    if most {
                        "maximum"
                    } else {
                        "minimum"
                    }
                }
            };
            for output in ["m.drn --exact", "m.jani --exact", "m.tra --depth 1"] {
                let export = Exported::new(&text, &query.text(), &format!("{output} --restart"));
                if export.advice().contains("may be negative") {
                    exports.push((export, subject, value.to_f64().unwrap()));
                }
            }
        }
    }
    let answers = in_storm(exports.iter().map(|it| &it.0));
    let judged =
        exports.iter().zip(&answers).filter(|(it, answers)| judge(&it.0, answers, it.1, it.2));
    let subjects = judged.map(|(it, _)| it.1).unique().count();
    assert_eq!(subjects, 3);
}

#[test]
fn a_picture_shows_the_sign() {
    let picture = Exported::new("int x := -3", "E=? [x]", "m.dot").sandbox.read("m.dot");
    assert!(picture.contains("post_neg: 3"), "{picture}");
}
