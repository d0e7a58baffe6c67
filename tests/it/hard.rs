//! Programs built to mislead a solver or a reduction, with values that follow from a short argument.

use crate::expected::{agrees, check};
use crate::support::Sandbox;

#[track_caller]
fn has_values(program: &str, values: &[(&str, &str)]) {
    for (property, value) in values {
        let answer = check(program, property, &["--max-states", "100000"]);
        assert!(agrees(&answer, value, false), "{value}, not {answer:#?}");
    }
}

/// Each move permutes the places, so `x` stays uniform. Elimination fills such a component up.
#[test]
fn a_well_mixed_component() {
    let walk = |exit: &str| {
        format!(
            "x := unif(0, 502);
             while (c = 0) {{
                 {{ x := (7 * x + 1) % 503 }} [1/3] {{ {{ x := (x + 1) % 503 }} [1/2] {{ x := (31 * x + 5) % 503 }} }};
                 n := n + 1;
                 {{ {{ c := 1 }} [1e-320] {{ observe(false) }} }} [{exit}] {{ skip }}
             }}"
        )
    };
    has_values(&walk("1/10"), &[("P=? [x = 3]", "1/503"), ("E=? [n + x]", "261")]);
    has_values(&walk("1e-30"), &[("P=? [x = 3]", "1/503")]);
}

/// Every move is fair, so `x` is a martingale and all schedulers that move are tied.
#[test]
fn a_component_in_which_every_choice_is_a_tie() {
    let (across, up) =
        ("{ { x := x + 1 } [1/2] { x := x - 1 } }", "{ { y := y + 1 } [1/2] { y := y - 1 } }");
    let grid = |other: &str| {
        format!(
            "int x := 8; int y := 8;
             while (0 < x & x < 24 & 0 < y & y < 24) {{ {{ {across} [1/3] {up} }} [] {{ {other} }} }};
             {{ skip }} [1e-350] {{ observe(false) }}"
        )
    };
    let other = format!("{across} [6/7] {up}");
    has_values(&grid(&other), &[("Emin=? [x]", "8"), ("Emax=? [x]", "8")]);
    has_values(
        &grid(&format!("{{ {other} }} [] {{ skip }}")),
        &[("Emin=? [x]", "0"), ("Emax=? [x]", "8")],
    );
}

/// The advantage of the better choice in one step is far below a rounding error.
#[test]
fn a_better_choice_that_rounding_hides() {
    let program = "while (c = 0) {
        { c := 1; x := bernoulli(1/2) } [] {
            { c := 1; x := bernoulli(3/4) } [1e-40] { while (d = 0) { d := 1 }; d := 0 }
        }
    }";
    has_values(program, &[("Pmin=? [x = 1]", "1/2"), ("Pmax=? [x = 1]", "3/4")]);
}

/// The observation holds with probability below 2^-1000, and says nothing about `y`.
#[test]
fn evidence_against_the_drift() {
    let program = "int x := 1;
        while (0 < x & x < 1100) {
            { { x := x + 1 } [1/3] { x := x - 1 } } [] { { x := x + 1 } [1/4] { x := x - 1 } }
        };
        { y := bernoulli(1/3) } [] { y := bernoulli(1/2) };
        observe(x > 0)";
    has_values(program, &[("Pmin=? [y = 1]", "1/3"), ("Pmax=? [y = 1]", "1/2")]);
}

/// The unlikely branch is long, and holds nearly all of the expectation.
#[test]
fn a_late_jackpot() {
    let program = "{ while (i < 30000) { i := i + 1 }; x := 10^30 } [1e-20] { x := 1 }";
    has_values(program, &[("E=? [x]", "10000000001.0")]);
}

#[test]
fn values_at_the_edges_of_machine_integers() {
    let program = "int x := 2^62 - 2; int y := -2^63 + 1;
        loop(4) { { x := x + 1; y := y - 1 } [1/2] { skip } }";
    let at_least_two = ["P=? [x >= 2^62]", "P=? [y < -2^63]", "P=? [y / -1 > 2^63]"];
    has_values(program, &at_least_two.map(|property| (property, "11/16")));
    has_values("x := unif(2^63 - 2, 2^63 + 1)", &[("P=? [x >= 2^63]", "1/2")]);
}

/// The counter takes k steps with probability 2^-(k+1).
#[test]
fn caps_on_unusual_counters() {
    let counter = |start: &str, step: &str| {
        format!("{start}; while (c = 0) {{ {{ c := 1 }} [1/2] {{ {step} }} }}")
    };
    let huge = counter("int n := 2^53", "n := n + 1");
    has_values(&huge, &[("P=? [n = 2^53 + 1]", "1/4"), ("P=? [2^53 + 1 - n > 0]", "1/2")]);
    let falling = counter("int n := 3", "n := n - 2");
    has_values(&falling, &[("P=? [-2 * n = 2]", "1/8"), ("P=? [n / 3 < -1]", "1/16")]);
    let thirds = counter("real n := 0", "n := n + 1/3");
    has_values(&thirds, &[("P=? [n = 1]", "1/16"), ("E=? [n]", "1/3")]);
    let chained = counter("int m := 0", "n := n + 1; m := m + [n > 2]");
    has_values(&chained, &[("P=? [m = 1]", "1/16"), ("E=? [m]", "1/4")]);
}

/// Runs end in round k with probability 2/4^k, and the others diverge with what they have counted.
#[test]
fn rewards_of_diverging_runs_do_not_count() {
    let program = "while (c = 0) { n := n + 1; { c := 1 } [1/2] { { abort } [1/2] { skip } } }";
    has_values(program, &[("E=? [n]", "8/9"), ("E=? [n + 1]", "14/9")]);
}

/// The fair walk takes 1 · 2 steps and waiting takes 4. A step of the walk before waiting takes 3.
#[test]
fn the_expected_steps_against_an_adversary_have_both_bounds() {
    let ruin = "int x := 1;
        while (0 < x & x < 3) {
            { { x := x + 1 } [1/2] { x := x - 1 } } [] { { x := 0 } [1/4] { skip } };
            n := n + 1
        }";
    has_values(ruin, &[("Emin=? [n]", "2"), ("Emax=? [n]", "4")]);
    let answer = check(ruin, "Emax<=4 [n]", &["--max-states", "1000"]);
    assert!(agrees(&answer, "true", false), "{answer:#?}");
}

#[test]
fn an_error_that_every_run_meets_is_not_mistaken_for_a_dead_end() {
    let sandbox = Sandbox::with_program("int x; while (x < 5000) { x := x + 1 }; x := x + 1/2");
    let run = sandbox.run(&["check", "prog.pgcl", "--prop", "P=? [x > 0]"]);
    assert!(run.code == 2 && run.stderr.contains("not a whole number"), "{}", run.stdout);
}

#[test]
fn a_large_power_of_parameters_is_refused() {
    let sandbox = Sandbox::with_program("{ x := 1 } [((p + q + r) / 3) ^ 300] { skip }");
    let run = sandbox.run(&["check", "prog.pgcl", "--prop", "P=? [x = 1]"]);
    assert!(run.code == 2 && run.stderr.contains("limit of 2000 terms"), "{}", run.stderr);
}

/// Each step alone is harmless in doubles, but a run takes 6e10 of them.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn storms_rounding_along_a_long_run_does_not_decide() {
    let program =
        "while (n < 1000) { { n := n + 1 } [17e-9] { skip } }; { x := 1 } [1/2] { x := 0 }";
    let answer = check(program, "P>=0.499999 [x = 1]", &["--engine", "storm"]);
    assert!(agrees(&answer, "true", false), "{answer:#?}");
}

/// Each round marks up to three of six cells, so a round has many effects, and which of them merge
/// depends on the state. Cells take several bits, and the wide one pushes some into a second word.
#[test]
fn effects_that_merge_only_in_some_states() {
    let mark = |cell: u32| {
        let value = if cell == 2 { 1_u64 << 55 } else { u64::from(3 + 2 * cell) };
        format!(
            "if (a = {cell} | b = {cell}) {{ c{cell} := {value} }} else if (c = {cell}) {{ c{cell} := 1 }};"
        )
    };
    let marks: String = (0..6).map(mark).collect();
    let program = format!(
        "loop(3) {{ a := unif(0, 5); b := unif(0, 5); c := unif(0, 5); {marks} n := n + [a = b] }}"
    );
    // A round sets a cell high with probability 11/36, to 1 with 25/216, and leaves it with 125/216.
    let stays = 125.0_f64 / 216.0;
    let high = 11.0 / 36.0 * (1.0 + stays + stays * stays);
    let all = "[c0 = 3] + [c1 = 5] + [c2 > 1] + [c3 = 9] + [c4 = 11] + [c5 = 13]";
    has_values(&program, &[(&format!("E=? [{all} + n]"), &format!("{:.12}", 6.0 * high + 0.5))]);
}
