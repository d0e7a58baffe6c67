//! Exports of costs, and the refusal of variances.

use itertools::{Itertools, iproduct};

use super::{Exported, FOR_STORM, in_storm};
use crate::support::Sandbox;
use crate::tools::assert_close;

const STALLING: &str =
    "nat t; while (x < 2) { { { x := x + 1 } [3/5] { skip } } [] { skip }; t := t + 1 }";
const RISKY: &str = "int x; while (c = 0) { { x := unif(-5, 1); c := 1 } [] { { abort } [1/9] { x := -9; c := 1 } } }";
const OBSERVING: &str = "while (c = 0) { { x := unif(1, 6); c := 1 } [] { skip } }; observe(x > 2)";

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storm_gives_a_diverging_run_an_infinite_cost() {
    let infinite = f64::INFINITY;
    let cases: [(_, &[_], &[_]); 4] = [
        (
            STALLING,
            &["R=? [t]", "--count", "t"],
            &[("reward_min", 10.0 / 3.0), ("reward_max", infinite)],
        ),
        ("{ abort } [1e-3] { t := 1 }", &["R=? [t]"], &[("reward", infinite)]),
        ("t := unif(1, 6)", &["R=? [t]"], &[("reward", 3.5)]),
        (OBSERVING, &["Rmin=? [x]", "--restart"], &[("reward_min", 4.5)]),
    ];
    let exports = iproduct!(&cases, FOR_STORM)
        .map(|(case, output)| Exported::with(case.0, &[&["--prop"], case.1].concat(), output))
        .collect_vec();
    let expected = iproduct!(&cases, FOR_STORM).map(|(case, _)| case.2);
    for ((export, answers), expected) in exports.iter().zip(in_storm(&exports)).zip(expected) {
        for &(name, value) in expected {
            match value.is_finite() {
                true => assert_close(answers.number(name), value, &export.what),
                false => assert!(answers.number(name) > 1e10, "{answers:?}: {}", export.what),
            }
        }
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn a_cost_of_either_sign_is_shifted() {
    let exports = FOR_STORM.map(|output| Exported::new(RISKY, "Rmin=? [x]", output));
    for (export, answers) in exports.iter().zip(in_storm(&exports)) {
        export.assert_gives("The minimum is", &answers, -2.0);
    }
}

#[test]
fn a_variance_is_refused_with_the_options_for_its_moments() {
    let sandbox = Sandbox::with_program("x := unif(1, 6); y := x");
    for (args, help) in [
        (["export", "-o", "m.drn", "--prop", "Var=? [x]"], "--prop 'E=? [(x)^2]' --prop 'E=? [x]'"),
        (["check", "--witness", "m.drn", "--prop", "Cov=? [x, y]"], "--prop 'E=? [(x) * (y)]'"),
    ] {
        let run = sandbox.run(&[&args[..], &["prog.pgcl"]].concat());
        assert!(run.code == 2 && run.stderr.contains(help), "{}", run.stderr);
        assert!(!sandbox.path("m.drn").exists());
    }
}
