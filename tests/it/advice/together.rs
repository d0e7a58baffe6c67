//! Several properties, labels, rewards and counted steps in one export.

use itertools::{Itertools, iproduct};
use num_traits::ToPrimitive;

use super::{Exported, FOR_PRISM, FOR_STORM, formula, in_storm};
use crate::random::meaning::Truth;
use crate::random::{Reading, Shape, generate, generate_scores, interpret, seeds};
use crate::support::Sandbox;
use crate::tools::{Answers, Job, assert_close, storm};

const RETRY: &str = "nat tries; while (sent = 0) { tries := tries + 1; sent := bernoulli(0.8) }";

fn in_each_format(program: &str, options: &[&str]) -> Vec<(Exported, Answers)> {
    let exports = FOR_STORM.map(|output| Exported::with(program, options, output));
    let answers = in_storm(&exports);
    exports.into_iter().zip(answers).collect()
}

impl Exported {
    /// What the advice makes of the answers, in its first line with `phrase` after `heading`.
    #[track_caller]
    fn value_under(&self, heading: &str, phrase: &str, answers: &Answers) -> f64 {
        let advice = self.advice();
        let mut section = advice.lines().skip_while(|line| !line.starts_with(heading));
        let line = section.find(|line| line.contains(phrase));
        let line = line.unwrap_or_else(|| panic!("no {heading}: {phrase} in {advice}"));
        formula::evaluate(line.rsplit_once(": ").unwrap().1, &|name| self.answer(name, answers))
    }

    #[track_caller]
    fn answer(&self, name: &str, answers: &Answers) -> f64 {
        if self.advice().contains(&format!("\n{name} is 0.")) { 0.0 } else { answers.number(name) }
    }

    #[track_caller]
    fn assert_answers(&self, answers: &Answers, expected: &[(&str, f64)]) {
        for (name, value) in expected {
            assert_close(self.answer(name, answers), *value, &format!("{name} of {}", self.what));
        }
    }
}

const DICE: &str = "x := unif(1, 6); y := unif(1, 6); observe(x != y)";
const ABOUT_DICE: [&str; 12] = [
    "--prop",
    "E=? [x]",
    "--prop",
    "P=? [x + y = 7]",
    "--prop",
    "E=? [x - 2 * y]",
    "--reward",
    "half=max(x, y) / 2",
    "--label",
    "six=y = 6",
    "--label",
    "never=x = y",
];

fn dice_are_right(export: &Exported, answers: &Answers) {
    let values =
        [("E=? [x]", 3.5), ("P=? [x + y = 7]", 0.2), ("E=? [x - 2", -3.5), ("E=? [max", 7.0 / 3.0)];
    for (heading, value) in values {
        let found = export.value_under(heading, "The value is", answers);
        assert!((found - value).abs() < 1e-5, "{heading}: {found}\n{}", export.what);
    }
    export.assert_answers(answers, &[("p_six", 5.0 / 36.0), ("p_never", 0.0)]);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn properties_labels_and_rewards_share_one_model() {
    for (export, answers) in in_each_format(DICE, &ABOUT_DICE) {
        dice_are_right(&export, &answers);
        let own =
            Job::new(export.sandbox.path(&export.file)).queries(&[r#"P=? [F ("goal_2" & "six")]"#]);
        if export.file == "m.drn" || export.file == "m.prism" {
            assert_close(storm(&[own])[0].numbers()[0], 1.0 / 36.0, &export.what);
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-prism"), ignore = "needs prism on PATH")]
fn prism_reads_them_too() {
    for output in FOR_PRISM {
        let export = Exported::with(DICE, &ABOUT_DICE, output);
        dice_are_right(&export, &export.in_prism());
        let export = Exported::with(RETRY, &["--count", "tries"], output);
        export.assert_answers(&export.in_prism(), &[("reward_tries", 1.25)]);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn each_property_has_its_own_scheduler_and_its_own_shift() {
    let program = "int x; { x := unif(-3, 1) } [] { x := unif(0, 4) }";
    let options = ["--prop", "Pmax=? [x < 1]", "--prop", "E=? [x]", "--reward", "far=10 - x * x"];
    for (export, answers) in in_each_format(program, &options) {
        export.assert_answers(&answers, &[("reward_max", 0.8)]);
        let rows = [
            ("E=? [x]", "minimum", -1.0),
            ("E=? [x]", "maximum", 2.0),
            ("E=? [10", "minimum", 4.0),
            ("E=? [10", "maximum", 7.0),
        ];
        for (heading, optimum, value) in rows {
            let found = export.value_under(heading, &format!("The {optimum} is"), &answers);
            assert!((found - value).abs() < 1e-4, "{heading}: {found}\n{}", export.what);
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_counted_retry_loop_is_finite_and_gives_the_expected_tries() {
    let rows: [(&[&str], &[_]); 3] = [
        (&["--count", "tries"], &[("reward", 1.0), ("reward_tries", 1.25)]),
        (&["--count", "iterations"], &[("reward_iterations", 1.25)]),
        (
            &["--count", "tries", "--prop", "E=? [4 * tries + sent]", "--small-step"],
            &[("reward", 6.0)],
        ),
    ];
    for (options, expected) in rows {
        for (export, answers) in in_each_format(RETRY, options) {
            export.assert_answers(&answers, expected);
            export.assert_answers(&answers, &[("p_frontier", 0.0)]);
            assert!(answers.states < 20, "{}", export.what);
        }
    }
    // Without its counter, this draw is only compared with a constant. The loop is entered 3 times in 10.
    let guarded = "nat c; x := unif(1, 10); if (x <= c + 3) { y := 1 }
        while (y = 1) { c := c + 1; { y := 0 } [1/2] { skip } }";
    for (export, answers) in in_each_format(guarded, &["--count", "c", "--prop", "E=? [c]"]) {
        export.assert_answers(&answers, &[("reward", 0.6)]);
    }
    // The query that a user of Storm would write.
    let export = Exported::with(RETRY, &["--count", "tries"], "m.prism");
    let job =
        Job::new(export.sandbox.path("m.prism")).exact().queries(&[r#"R{"tries"}=? [F "done"]"#]);
    assert_eq!(storm(&[job])[0].values[0].1, "5/4");
}

#[test]
fn a_count_that_no_state_pays_may_be_infinite() {
    let sandbox =
        crate::support::Sandbox::with_program("x := bernoulli(1/2); while (x = 1) { n := n + 1 }");
    sandbox.run(&["prog.pgcl", "--count", "n", "-o", "m.drn"]).success();
    assert!(sandbox.read("m.props").contains("reward_n is 0, unless runs diverge."));
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn counts_of_many_kinds() {
    // Given the observation, `size` is 1 or 2.
    let amounts = "size := unif(1, 3); observe(size < 3); rate := 10; nat hits[2];
        while (c = 0) { rate := rate + size / 2; tick(3); c := unif(0, 1); hits[c] := hits[c] + 1 }";
    let options = [
        "--count",
        "rate",
        "--count",
        "ticks",
        "--count",
        "hits[0]",
        "--count",
        "hits[1]",
        "--prop",
        "E=? [ticks - 7]",
    ];
    let values = [
        ("E=? [ticks", -1.0),
        ("The count of `rate`", 11.5),
        ("The count of `ticks`", 6.0),
        ("The count of `hits[0]`", 1.0),
    ];
    for (export, answers) in in_each_format(amounts, &options) {
        for (heading, value) in values {
            let found = export.value_under(heading, "The value is", &answers);
            assert!((found - value).abs() < 1e-4, "{heading}: {found}\n{}", export.what);
        }
    }

    let chosen = "while (c = 0) { t := t + 1; { c := bernoulli(1/2) } [] { c := bernoulli(1/4) } }";
    for (export, answers) in in_each_format(chosen, &["--count", "t", "--prop", "E=? [t]"]) {
        let expected = [
            ("reward_min", 2.0),
            ("reward_max", 4.0),
            ("reward_t_min", 2.0),
            ("reward_t_max", 4.0),
        ];
        export.assert_answers(&answers, &expected);
    }

    let stalling = "while (c = 0) { { c := bernoulli(1/2) } [] { skip } }";
    for (export, answers) in in_each_format(stalling, &["--count", "iterations"]) {
        export.assert_answers(&answers, &[("reward_iterations_min", 2.0)]);
        assert_eq!(answers.number("reward_iterations_max"), f64::INFINITY, "{}", export.what);
    }

    // Two rounds of an endless walk are paid before the frontier.
    let walk = "x := 5; while (x > 0) { { x := x + 1 } [1/3] { x := x - 1 } }";
    for (export, answers) in in_each_format(walk, &["--count", "iterations", "--depth", "2"]) {
        let found = export.value_under("The count", "at least", &answers);
        assert!((2.0 - 1e-5..15.0).contains(&found), "{found}: {}", export.what);
    }
}

#[test]
fn what_would_change_a_value_is_refused_with_the_reason() {
    let looped =
        |body: &str| format!("int n; while (c = 0) {{ n := n + 1; {body}; c := bernoulli(1/2) }}");
    let count = ["--count", "n"];
    let asking = |property| ["--count", "n", "--prop", property];
    let rows: [(_, &[&str], _); 19] = [
        (DICE.into(), &["--count", "x"], "no step adds to it"),
        (looped("if (n > 2) { abort }"), &count, "reads it after it has grown"),
        (looped("{ n := 0 } [1/2] { }"), &count, "set afresh"),
        (looped("{ n := n - 2 } [1/2] { }"), &count, "may lower it"),
        (looped("{ observe(false) } [1/2] { }"), &count, "may block a run"),
        (looped("skip").replace("n + 1", "2 * n + 1"), &count, "more than add to it"),
        (looped("skip").replace("int n", "int n := -1"), &count, "may start below 0"),
        (looped("skip"), &asking("P=? [n < 3]"), "not linear"),
        (looped("skip"), &asking("E=? [n * c]"), "not linear"),
        (looped("skip"), &asking("E=? [5 - n]"), "falls as it grows"),
        (looped("{ abort } [1/2] { }"), &asking("E=? [n]"), "may diverge"),
        (
            looped("{ c := 0 } [] { c := 1 }").replace("; c := bernoulli(1/2)", ""),
            &asking("Emin=? [n]"),
            "may diverge",
        ),
        (looped("skip"), &["--count", "m"], "no variable `m`"),
        ("loop(3) { x := unif(0, 1) }".into(), &["--count", "iterations"], "no `while` loop"),
        (DICE.into(), &["--label", "done=x = 1"], "already has `done`"),
        (DICE.into(), &["--label", "a=x = 1", "--reward", "a=x"], "already has `a`"),
        (DICE.into(), &["--reward", "max=x"], "would not read it"),
        (DICE.into(), &["--label", "a=x"], "not a condition"),
        (DICE.into(), &["--reward", "a=1 / (x - 3)"], "division by zero"),
    ];
    for ((program, options, reason), file) in iproduct!(&rows, ["m.drn", "m.jani"]) {
        let sandbox = Sandbox::with_program(program);
        let run = sandbox.run(&[&["prog.pgcl", "-o", file], *options].concat());
        assert!(
            run.code == 2 && run.stderr.contains(reason),
            "{program} {options:?}\n{}",
            run.stderr
        );
        assert!(!sandbox.path(file).exists());
    }
}

/// The properties of each program go into one model, with a counter taken out where that is allowed.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn random_programs_keep_their_values() {
    let (mut exports, mut paid, mut refused) = (Vec::new(), 0, 0);
    for seed in seeds(80) {
        let shape = Shape { counting: true, fractions: false, ..Shape::FINITE };
        let program = match seed % 3 {
            0 => generate(seed, shape),
            _ => generate_scores(seed, shape, &[Reading::Linear]),
        };
        let (text, meaning) = (program.to_string(), interpret(&program, &[]));
        let known = |query| match meaning.truth(&query) {
            Truth::Exactly(value) => Some((query.text(), value.to_f64()?)),
            _ => None,
        };
        let truths: Vec<_> = program.queries().into_iter().rev().filter_map(known).collect();
        // A probability that reads the counter would always keep it in the state.
        let truths =
            truths.into_iter().filter(|it| seed % 3 == 0 || it.0.starts_with('E')).collect_vec();
        let mut options =
            truths.iter().flat_map(|it| ["--prop", &it.0]).chain(["--restart"]).collect_vec();
        for counter in program.variables.iter().map(|it| it.name.as_str()) {
            if truths.is_empty() || !text.contains(&format!("{counter} := {counter} +")) {
                continue;
            }
            let args = [&["prog.pgcl", "-o", "m.drn", "--count", counter], &options[..]].concat();
            let run = Sandbox::with_program(&text).run(&args);
            if run.code == 0 {
                options.extend(["--count", counter]);
                paid += usize::from(truths[0].0.split_once('[').unwrap().1.contains(counter));
            } else {
                assert!(
                    ["cannot be counted", "may diverge"].iter().any(|it| run.stderr.contains(it)),
                    "{}",
                    run.stderr
                );
                refused += 1;
            }
        }
        // The last two formats hold no fractions.
        let formats = FOR_STORM.len() - if text.contains("real ") { 2 } else { 0 };
        let output = FOR_STORM[seed as usize / 3 % formats];
        exports.push((Exported::with(&text, &options, output), truths));
    }
    for (answers, (export, truths)) in in_storm(exports.iter().map(|it| &it.0)).iter().zip(&exports)
    {
        for ((property, value), place) in truths.iter().zip(1..) {
            let stem = if place == 1 { "reward".into() } else { format!("reward_{place}") };
            let is_process = export.run.stdout.contains("an MDP");
            let optimum = if !is_process {
                ""
            } else if property[1..].starts_with("max") {
                "_max"
            } else {
                "_min"
            };
            export.assert_answers(answers, &[(&format!("{stem}{optimum}"), *value)]);
        }
    }
    assert!(seeds(80).count() < 80 || paid >= 5 && refused >= 5, "{paid} paid, {refused} refused");
}
