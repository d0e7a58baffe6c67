//! Choices with arms, functions, local conditioning and `poisson`.

use super::{computes, fails, holds, holds_with, results};
use crate::support::{Sandbox, corpus};

#[track_caller]
fn ranges_over(program: &str, quantity: &str, [least, greatest]: [&str; 2]) {
    holds(program, &format!("Emin=? [{quantity}]"), least);
    holds(program, &format!("Emax=? [{quantity}]"), greatest);
}

#[test]
fn a_chain_is_one_choice() {
    ranges_over("{ x := 2 } [] { x := 3 } □ { x := 1 } [] { x := 2 }", "x", ["1", "3"]);
}

#[test]
fn only_arms_whose_guards_hold_are_offered() {
    let arms = "y := unif(0, 3); choose { [low] y < 2 -> { x := 1 } y > 0 -> { x := 2 }; [] y = 2 → { x := 6 } }";
    ranges_over(arms, "x", ["3/2", "11/4"]);
    ranges_over(
        "y := unif(0, 1); choose { [stay] -> { } [go] y = 1 -> { x := 4 } }",
        "x",
        ["0", "2"],
    );
    ranges_over(
        "bool b := true; choose { ([b]) = 1 -> { x := 1 } [b] false -> { x := 9 } }",
        "x",
        ["1", "1"],
    );
    for arms in
        ["y = 0 -> { x := 1 }", "y = 0 -> { x := 1 } y = 1 -> { x := 2 }", "false -> { }", ""]
    {
        fails(
            &format!("x := 0; y := unif(0, 2); choose {{ {arms} }}"),
            "Emax=? [x]",
            "no guard of this choice holds",
        );
    }
}

#[test]
fn the_scheduler_picks_a_number() {
    ranges_over("x := choose(-2, 4)", "(x - 1) ^ 2", ["0", "9"]);
    ranges_over("x := unif(1, 3); x := choose(x, 2 * x)", "x", ["2", "4"]);
    ranges_over("x := choose(1, 1100)", "abs(x - 700)", ["0", "699"]);
    ranges_over("int a[2]; k := unif(0, 1); a[k] := choose(5, 5)", "a[0]", ["5/2", "5/2"]);
    fails("y := unif(0, 1); x := choose(1, y)", "Emax=? [x]", "the range is empty");
    fails("x := choose(2, 1)", "Emax=? [x]", "the range is empty");
}

#[test]
fn arms_become_actions() {
    let program = "y := unif(0, 2); choose { [hire] y > 0 -> { x := 1 } [module] -> { x := choose(-1, 1) } y = 2 -> { } }";
    let sandbox = Sandbox::with_program(program);
    for file in ["m.prism", "m.jani"] {
        sandbox.run(&["prog.pgcl", "--prop", "Pmax=? [x = 1]", "-o", file]).success();
    }
    let jani: serde_json::Value = serde_json::from_str(&sandbox.read("m.jani")).unwrap();
    let actions: Vec<_> =
        jani["actions"].as_array().unwrap().iter().map(|it| &it["name"]).collect();
    assert_eq!(actions, ["arm_3", "hire", "module", "pick_0", "pick_1", "pick_minus_1"]);
    for action in ["[arm_3]", "[hire]", "[module_1]", "[pick_minus_1]"] {
        assert!(sandbox.read("m.prism").contains(action), "{action}");
    }
    sandbox.run(&["prog.pgcl", "--prop", "Pmax=? [x = 1]", "-o", "m.drn"]).success();
    for action in ["hire", "arm_module", "other", "pick_minus_1", "pick_0", "pick_1"] {
        assert!(sandbox.read("m.drn").contains(&format!("action {action}")), "{action}");
    }
}

#[test]
fn a_function_has_only_its_own_variables() {
    computes(
        "fun f(int a) { x := x + a; a := 0; return x + a } a := 3; x := f(a); y := f(x); x := x + y + a",
        "9",
    );
    computes(
        "fun f(int n) { int t[3]; t[n] := t[n] + 5; return t[1] } for i in 0..40 { y := f(i % 3); x := x + y }",
        "70",
    );
    computes("const K := 4; const t := [1, 2]; fun f(int i) { return K * t[i] } x := f(1)", "8");
    computes("fun sub(int a, int b) { return a - b } y := 1; x := sub(y + 9, sub(y + 4, y))", "6");
    computes("fun monus(nat a) { return a - 5 } x := monus(2)", "0");
    computes("fun f(real r) { return 2 * r } x := 3; x := f(x + 1)", "8");
    fails("fun f(nat n) { return n } x := f(-1)", "E=? [x]", "`f.n` is assigned -1");
}

#[test]
fn a_function_may_draw_loop_observe_and_choose() {
    holds(
        "fun wait(real p) { while (done = 0 & n < 3) { done := bernoulli(p); n := n + 1 } return n } a := wait(1/2); b := wait(1/3)",
        "P=? [a + b = 3]",
        "7/36",
    );
    holds(
        "fun even() { d := unif(1, 6); observe(d % 2 = 0); return d } x := even()",
        "E=? [x]",
        "4",
    );
    holds(
        "fun die(int n) { tick(1); return unif(1, n) } x := die(die(2))",
        "E=? [x + ticks]",
        "13/4",
    );
    ranges_over(
        "fun f(int a) { { r := a } [] { r := -a } return r } y := unif(1, 3); x := f(y)",
        "x",
        ["-2", "2"],
    );
    holds_with(
        &["--const", "q=1/3"],
        "rparam q; fun coin(real p) { return bernoulli(p) } x := coin(1 - q)",
        "E=? [x]",
        "2/3",
    );
    let open = results("fun coin() { return bernoulli(p) } x := coin()", &["--prop", "E=? [x]"]);
    assert_eq!(open[0]["function"], "p");
}

#[test]
fn functions_as_prodigy_spells_them() {
    computes(
        "fun f := { nat a; nat b; nat c; c := c + 1; return 100 * a + 10 * b + c; } x := f(2, 3)",
        "231",
    );
    computes("fun max := { nat a; nat b; return a + b } x := max(2, 3)", "5");
}

#[test]
fn a_query_block_starts_again_from_its_first_state() {
    holds(
        "x := unif(0, 1); query { x := x + 1; y := unif(1, 3); observe(y > x) }",
        "E=? [10 * x + y]",
        "71/4",
    );
    holds(
        "x := 5; query { c := unif(0, 2); if (c = 0) { x := 0 } observe(c > 0) }",
        "E=? [x]",
        "5",
    );
    holds("int a[2] := 1; query { k := unif(0, 1); a[k] := 7; observe(k = 1) }", "E=? [a[0]]", "1");
    // The rest of the block is not run once an observation has failed.
    holds(
        "query { d := unif(0, 2); observe(d > 0); x := 2 / d; if (d = 0) { abort } }",
        "E=? [x]",
        "3/2",
    );
    holds("{ query { observe(false) } } [1/4] { }", "P=? [true]", "3/4");
    // An observation outside still conditions the whole run.
    holds(
        "x := unif(0, 1); query { y := unif(0, 2); observe(y >= x) } observe(y = 2)",
        "E=? [x]",
        "3/5",
    );
}

#[test]
fn a_query_block_is_left_from_loops_functions_and_blocks() {
    let rolls = "n := unif(1, 2); query { loop(n) { for i in 1..n { d := unif(1, 3); observe(d > 1); x := x + d } } }";
    holds(rolls, "E=? [x]", "25/4");
    holds(
        "query { while (x < 2) { x := x + 1; c := bernoulli(1/2); observe(c = 1) } }",
        "E=? [x + c]",
        "3",
    );
    holds(
        "fun high(int n) { t := t + 1; d := unif(1, 4); observe(d > n); return d * t } y := unif(1, 3); query { x := high(y) }",
        "E=? [x]",
        "7/2",
    );
    let nested = "query { a := unif(0, 1); query { x := x + 1; b := unif(0, 2); observe(b > a) } observe(b = 2) }";
    holds(nested, "E=? [a + x]", "5/3");
}

fn poisson(rate: f64, count: u32) -> f64 {
    (1..=count).fold((-rate).exp(), |mass, step| mass * rate / f64::from(step))
}

#[track_caller]
fn encloses(result: &serde_json::Value, value: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
    let slack = 1e-12 * value;
    assert!(
        lower <= value + slack && value - slack <= upper && upper - lower <= 2e-6 * value,
        "{value}: {result}"
    );
}

#[test]
fn poisson_has_its_probabilities() {
    for (rate, count) in
        [(0.25, 0), (0.25, 3), (1.0, 1), (2.999, 0), (3.0, 3), (7.5, 12), (200.0, 180)]
    {
        let found = results(
            &format!("x := 9; x := poisson({rate})"),
            &["--prop", &format!("P=? [x = {count}]")],
        );
        encloses(&found[0], poisson(rate, count));
    }
    holds("x := poisson(0)", "P=? [x = 0]", "1");
    encloses(&results("x := iid(poisson(1/2), 3)", &["--prop", "P=? [x = 2]"])[0], poisson(1.5, 2));
    // Its rejections do not weigh the runs that got there.
    let mixed = "x := unif(0, 3); y := x; x := poisson(x / 2)";
    encloses(&results(mixed, &["--prop", "P=? [y = 3 & x = 1]"])[0], poisson(1.5, 1) / 4.0);
    fails("y := unif(-1, 1); x := poisson(y)", "P=? [x = 1]", "the rate of `poisson` is negative");
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn the_corpus_files_with_poisson_fun_and_query_have_their_closed_forms() {
    let share = |own: f64, other: f64| own / (own + other);
    // The weight of a line `a * x + b` in the regression.
    let line = |a: i32, b: i32| {
        let noise = |bias: i32| u32::try_from(bias).map_or(0.0, |bias| poisson(2.0, bias));
        noise(5 * a + b - 22) * noise(3 * a + b - 16)
    };
    let slope = |a: i32| (1..=10).map(|b| line(a, b)).sum::<f64>();
    for (file, constants, property, value) in [
        ("inference/loop_free/function", "", "E=? [x]", 42.0),
        ("inference/loop_free/max", "", "P=? [r = 1]", 0.75),
        (
            "inference/loop_free/conditioning/monty_hall_nested",
            "",
            "P=? [player = prize]",
            2.0 / 3.0,
        ),
        (
            "inference/loop_free/conditioning/telephone_operator",
            "",
            "P=? [x = 0]",
            share(5.0 * poisson(6.0, 3), 2.0 * poisson(2.0, 3)),
        ),
        (
            "inference/loop_free/conditioning/skip_lin_regression_biased",
            "",
            "P=? [a = 3]",
            slope(3) / (1..=10).map(slope).sum::<f64>(),
        ),
        (
            "template_parameter_synthesis/telephone_operator_parameter",
            "p=1/4,n=2",
            "E=? [x]",
            share(poisson(2.0, 5), 3.0 * poisson(8.0, 5)),
        ),
        (
            "comparison/psicomparison/psi_fails/parameters",
            "lam=3",
            "P=? [n = 6]",
            poisson(3.0, 6) / (6..60).map(|n| poisson(3.0, n)).sum::<f64>(),
        ),
        ("comparison/psicomparison/psi_fails/iid_sampling", "", "P=? [s = 0]", (-2.5_f64).exp()),
        (
            "independence/infinite_multiplication",
            "",
            "P=? [s = 0]",
            1.0 - 2.0 / 3.0 * (1.0 - poisson(4.0, 0)),
        ),
        ("independence/many_variables", "", "P=? [n66 = 2 & n0 = 1]", poisson(4.0, 2) / 2.0),
    ] {
        let program =
            std::fs::read_to_string(corpus().join(format!("prodigy/{file}.pgcl"))).unwrap();
        let constants = if constants.is_empty() { vec![] } else { vec!["--const", constants] };
        encloses(&results(&program, &[&["--prop", property], &constants[..]].concat())[0], value);
    }
}

#[test]
fn no_new_word_is_reserved() {
    for word in [
        "for",
        "in",
        "sum",
        "all",
        "any",
        "len",
        "ite",
        "choose",
        "fun",
        "query",
        "return",
        "poisson",
        "categorical",
    ] {
        computes(
            &format!("y := 2 {word} := y if ({word} = 2) {{ x := {word} }} x := x + {word}"),
            "4",
        );
        computes(
            &format!("int {word}[2] {word}[1], y := 3, 0 for i in y..{word}[1] {{ x := x + i }}"),
            "6",
        );
    }
    computes("x := 2. + 1.e1 + .5 + sum(i in 1..2: i)", "31/2");
}
