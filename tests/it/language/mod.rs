//! What each construct means, against values worked out from its definition.

mod arrays;
mod control;
mod data;

use crate::support::Sandbox;

fn results(program: &str, options: &[&str]) -> serde_json::Value {
    let args = [&["check", "prog.pgcl", "--json"], options].concat();
    let run = Sandbox::with_program(program).run(&args);
    assert_eq!(run.code, 0, "{program}\n{}", run.stderr);
    run.json()["results"].take()
}

/// The exact value, with the reductions and without.
#[track_caller]
fn holds_with(constants: &[&str], program: &str, property: &str, expected: &str) {
    for style in [&[][..], &["--small-step"]] {
        let options = [&["--exact", "--prop", property], constants, style].concat();
        assert_eq!(results(program, &options)[0]["exact"], expected, "{program} {options:?}");
    }
}

#[track_caller]
fn holds(program: &str, property: &str, expected: &str) {
    holds_with(&[], program, property, expected);
}

/// The program ends with `x` at `expected`.
#[track_caller]
fn computes(program: &str, expected: &str) {
    holds(program, &format!("P=? [x = {expected}]"), "1");
}

/// The message of the error that ends a check of `property`, with the reductions and without.
#[track_caller]
fn fails(program: &str, property: &str, message: &str) {
    for style in [&[][..], &["--small-step"]] {
        let args = [&["check", "prog.pgcl", "--prop", property], style].concat();
        let run = Sandbox::with_program(program).run(&args);
        assert!(
            run.code == 2 && run.stderr.contains(message),
            "{program}\n{}{}",
            run.stdout,
            run.stderr
        );
    }
}

/// For programs whose model is infinite.
#[track_caller]
fn comes_to(program: &str, property: &str, expected: f64) {
    let result = &results(program, &["--prop", property, "--small-step"])[0];
    let lower = result["lower"].as_f64().unwrap();
    assert!(lower <= expected && expected - lower < 1e-5, "{program}: {result}");
}

#[test]
fn operators() {
    for (expression, value) in [
        ("1 + 2 * 3 - 4 / 8", "13/2"),
        ("10 - 3 - 2", "5"),
        ("12 / 2 / 3", "2"),
        ("2 ^ 3 ^ 2", "512"),
        ("-2 ^ 2", "-4"),
        ("2 ^ -2 * 8", "2"),
        ("-7 % 3", "2"),
        ("7 % -3", "-2"),
        ("0.091 * 1e3 + 1e-1", "911/10"),
        ("floor(-1/2) + 10 * ceil(1/2) + 100 * abs(-3)", "309"),
        ("min(3, 1, 2) + max(3, 5)", "6"),
        ("[1 < 2] + true + (2 <= 1)", "2"),
        ("[!1 = 2]", "1"),
        ("[true | false & false]", "1"),
        ("[not true || true && 1 == 1]", "1"),
        ("[false & 1/0 = 1] + [true | 1/0 = 1]", "1"),
    ] {
        // Once as an initial value, which lowering computes, and once as a step.
        computes(&format!("real x := {expression}"), value);
        computes(&format!("x := {expression}"), value);
    }
}

#[test]
fn conditionals_in_every_spelling() {
    computes("if (x = 1) { x := 5 } else if (x = 0) { x := 6 } else { x := 7 }", "6");
    computes("if x = 1 then { x := 5 } else { x := 6 }", "6");
    computes("ite (x = 0) { x := 5 } { x := 6 }", "5");
    computes("if (x = 0) { x := 5 } { x := 6 }", "5");
    computes("if (x = 1) { x := 5 } { x := 6 }", "6");
    computes("if (x = 0) { x := 5 } { x := x + 1 } [1] { }", "6");
}

#[test]
fn choices() {
    holds("{ x := 1 } [1/3] { }", "E=? [x]", "1/3");
    holds("n := 4; { x := 1 } [1/n] { }", "E=? [x]", "1/4");
    holds("{ x := 1 } □ { x := 2 }", "Emin=? [x]", "1");
    holds("{ x := 1 } [] { x := 2 }", "Emax=? [x]", "2");
}

#[test]
fn declarations() {
    computes("function f() { var { int a := 2; bool b := 1; } int x := a + b; }", "3");
    computes("int a := 2; a := 5; int x := a", "5");
    computes("loop(3) { int step := 2; x := x + step; step := 0 }", "6");
    computes("nat x [0, 3]; x := 7", "7");
    holds("int a := unif(1, 3); int x := 2 * a", "E=? [x]", "4");
    holds("", "P=? [true]", "1");
}

#[test]
fn a_value_outside_a_declared_range_draws_one_warning() {
    for (program, warnings) in [
        ("nat x [0, 3]; x := unif(0, 9); x := x + 1", &["`x` gets a value above"][..]),
        ("nat x [0, 500]; while (x < 501) { x := x + 1 }; x := 0", &["`x` gets a value above"]),
        ("const N := 2; int a[3] [1, N]; i := unif(1, 2); a[i] := 0", &["]` gets a value below"]),
        (
            "nat x [0, 3] := 4; nat y [2, \\infty]; y := 1",
            &["`x` gets a value above", "`y` gets a value below"],
        ),
        ("nat x [1, 6]; x := unif(1, 6)", &[]),
        ("nat x [0, 4]; y := unif(0, 2); x := y * (4 - y)", &[]),
        ("nat x [0, unknown]; x := 7", &[]),
    ] {
        let args = ["check", "prog.pgcl", "--prop", "P=? [true]", "--prop", "E=? [1]"];
        let log = Sandbox::with_program(program).run(&args).success().stderr;
        assert_eq!(log.matches("warning").count(), warnings.len(), "{program}\n{log}");
        assert!(warnings.iter().all(|it| log.contains(it)), "{program}\n{log}");
    }
}

#[test]
fn a_constant_names_an_expression() {
    computes(
        "const twice := 2 * next; const next := y + 1; y := 1; x := twice; y := 2; x := x + twice",
        "10",
    );
    computes("const done := x >= 3; while (!done) { x := x + 1 }", "3");
}

#[test]
fn const_overrides_initial_values_parameters_and_constants() {
    holds_with(&["--const", "a=7"], "int a := 2; int x := a + 1", "E=? [x]", "8");
    holds_with(&["--const", "a=7"], "skip; int a := 2; x := a", "E=? [x]", "7");
    holds_with(&["--const", "a=7"], "int a := unif(0, 1); x := a", "E=? [x]", "7");
    holds_with(
        &["--const", "b=true,k=4"],
        "bool b; const k := 1; if (b) { x := k }",
        "E=? [x]",
        "4",
    );
    let both = ["--const", "p=0.25", "--const", "n=2^3"];
    holds_with(&both, "nparam n; x := binomial(n, p)", "E=? [x]", "2");
    holds_with(&both, "function f(double p, int n) { { x := n } [p] { } }", "E=? [x]", "2");
}

#[test]
fn a_constant_means_the_same_from_the_file_the_header_and_the_option() {
    let body = "nat n := 2; x := n - k - 1";
    for (text, types, value) in [
        ("3", "nat int double", "0"),
        ("3.0", "nat int double", "0"),
        ("2^2", "nat int double", "0"),
        ("6/2", "nat int double", "-2"),
        ("abs(3)", "nat int double", "-2"),
        ("2 * [1 < 2]", "nat int double", "-1"),
        ("-3 + 6", "nat int double", "-2"),
        ("(0 - 3) % 7", "nat int double", "0"),
        ("0 - 3", "int double", "4"),
        ("2^-1 * 8", "nat int double", "-3"),
        ("2^(0 - 1) * 5", "double", "0"),
        ("2.5", "double", "-3/2"),
        ("1 < 2", "bool nat int double", "0"),
    ] {
        let property = format!("P=? [x = {value}]");
        let headers = types.split(' ').map(|ty| format!("function f({ty} k) {{ {body} }}"));
        let declared = ["const k := 7", "rparam k", "nparam k"].into_iter();
        let declared = declared.take(if types.contains("nat") { 3 } else { 2 });
        holds(&format!("const k := {text}; {body}"), &property, "1");
        for program in declared.map(|it| format!("{it}; {body}")).chain(headers) {
            holds_with(&["--const", &format!("k={text}")], &program, &property, "1");
        }
    }
    let branches = "const b := false; if (b) { x := 1 }";
    holds_with(&["--const", "b=1 < 2 & !false"], branches, "E=? [x]", "1");
    // The definition that is replaced no longer reads the parameter.
    holds_with(&["--const", "q=1/4"], "const q := 1 - p; x := bernoulli(q)", "E=? [x]", "1/4");
}

#[test]
fn a_fixed_parameter_gives_the_value_of_its_function() {
    let program = "rparam p; nat n := 1; x := bernoulli((p - n)^2 / 2)";
    holds_with(&["--const", "p=0"], program, "E=? [x]", "1/2");
}

/// Each quotient takes seconds, so folding them would take minutes.
#[test]
fn huge_constants_are_left_to_unrolling() {
    let quotient = |n: u32| format!("3^{} / 5^{}", 600_000 + n, 400_000 + n);
    let arms = (2..200).map(|n| format!("if (y = {n}) {{ x := x + {} }}", quotient(n)));
    holds(&format!("y := bernoulli(1/2); x := y; {}", arms.collect::<String>()), "E=? [x]", "1/2");

    let initial: String = (0..200).map(|n| format!("real a{n} := {};", quotient(n))).collect();
    let options = ["check", "prog.pgcl", "--prop", "E=? [y]", "--json"];
    let run = Sandbox::with_program(initial + "int y := 4").run(&options).success();
    assert_eq!(run.json()["results"][0]["lower"], 4.0);

    let sandbox = Sandbox::with_program("const k := 1; y := k");
    let run = sandbox.run(&[&options[..], &["--const", &format!("k={}", quotient(0))]].concat());
    assert!(run.code == 2 && run.stderr.contains("passes the limit"), "{}", run.stderr);
    computes("real a := 4^300000 / 2^599999; int b := 3; x := a + b", "5");
}

#[test]
fn only_subtraction_of_nats_stops_at_zero() {
    for (expression, value) in [
        ("n - 5", "0"),
        ("1 - n", "0"),
        ("n - 5 + 1", "1"),
        ("n * n % 7 - 2 ^ 3", "0"),
        ("k - 5", "0"),
        ("2 - 5", "-3"),
        ("i - 5", "-3"),
        ("n - i - 1", "-1"),
        ("n / 1 - 5", "-3"),
        ("n - 2.5", "-1/2"),
        ("-n - 1", "-3"),
        ("abs(n) - 5", "-3"),
        ("n - [true] * 5", "-3"),
    ] {
        computes(&format!("nat n := 2; int i := 2; const k := n; x := {expression}"), value);
    }
}

#[test]
fn finite_distributions() {
    holds("x := unif_d(2, 5)", "P=? [x = 5]", "1/4");
    holds("bool b; b := bernoulli(1/3)", "P=? [b]", "1/3");
    holds("x := 1 : 1/3 + 4 : 2/3", "E=? [x]", "3");
    holds("x := 2; x := x + 1 : 1 - 1/4 + x - 1 : 1/4", "E=? [x]", "5/2");
    holds("x := 9; x := binomial(4, 1/3)", "P=? [x = 2]", "8/27");
    holds("x := 9; x := binomial(0, 1/3)", "P=? [x = 0]", "1");
    holds("x := iid(unif(1, 6), 2)", "P=? [x = 7]", "1/6");
    holds("x := iid(binomial(2, 1/2), 2)", "P=? [x = 1]", "1/4");
}

#[test]
fn a_draw_reads_the_old_value_of_its_target() {
    holds("nat x := 3; x := binomial(x, 1/x)", "P=? [x = 3]", "1/27");
    holds("const old := x; x := 2; x := iid(unif(0, old), 2)", "E=? [x]", "2");
    comes_to("x := 4; x := geometric(1/x)", "P=? [x = 1]", 3.0 / 16.0);
}

#[test]
fn partial_sums_need_not_fit_the_target() {
    holds("int x; x := iid(1/2 : 1/2 + 3/2 : 1/2, 2)", "P=? [x = 2]", "1/2");
    holds("bool b; b := binomial(1, 1/3)", "P=? [b]", "1/3");
}

#[test]
fn geometric_counts_the_failures() {
    comes_to("x := 7; x := geometric(1/4)", "P=? [x = 0]", 0.25);
    comes_to("x := geometric(1/4)", "E=? [x]", 3.0);
    comes_to("x := iid(geometric(1/2), 2)", "P=? [x = 2]", 3.0 / 16.0);
}

#[test]
fn depth_counts_trials_of_geometric_but_not_rounds_of_loop() {
    let lower = |program| {
        let options = ["--prop", "P=? [true]", "--small-step", "--depth", "2"];
        results(program, &options)[0]["lower"].as_f64().unwrap()
    };
    assert!((lower("x := geometric(1/2)") - 0.75).abs() < 1e-12);
    assert!((lower("loop(5) { x := binomial(3, 1/2) }") - 1.0).abs() < 1e-12);
}

#[test]
fn a_loop_fixes_its_count_at_the_start() {
    computes("n := 3; loop(n) { n := n + 1; loop(2) { x := x + 1 } } loop(0) { abort }", "6");
    computes("_count := 5; loop(2) { x := x + _count }", "10");
}

#[test]
fn tick_adds_to_a_name_that_the_program_does_not_have() {
    holds("tick(2); tick(1/2)", "E=? [ticks]", "5/2");
    holds("nat ticks := 7; tick(2)", "P=? [ticks = 7 & _ticks = 2]", "1");
    assert_eq!(results("tick(3) ?Ex[ticks]", &["--exact"])[0]["exact"], "3");
}

#[test]
fn a_file_answers_its_own_queries() {
    let answers = results("x := unif(1, 2) ?Pr[x = 1] !Print ?Ex[x] ?Pr[x]", &["--exact"]);
    assert_eq!(answers.as_array().unwrap().len(), 3);
    assert_eq!(answers[0]["exact"], "1/2");
    assert_eq!(answers[1]["exact"], "3/2");
    assert_eq!(answers[2]["distribution"][1]["value"], "2");
}

#[test]
fn a_name_read_only_in_probabilities_is_a_parameter() {
    for program in
        ["{ x := 1 } [p] { }", "const q := 1 - p; x := bernoulli(q)", "x := 0 : p + 1 : 1 - p"]
    {
        let run = Sandbox::with_program(program).run(&["prog.pgcl"]);
        assert!(run.code == 2 && run.stderr.contains("--const p="), "{}", run.stderr);
    }
    // Read elsewhere too, it is a variable that stays 0.
    holds("{ x := 1 } [p] { x := p + 2 }", "E=? [x]", "2");
    holds("rparam unused; x := 1", "E=? [x]", "1");
}
