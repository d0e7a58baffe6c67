//! Arrays, tables, `for` and aggregates.

use itertools::Itertools;

use super::{computes, fails, holds, holds_with, results};

#[test]
fn elements_are_read_and_written_by_any_index() {
    computes(
        "int a[3]; a[1] := 5; a[a[0] + 2] := a[1] + 1; x := a[0] + 10 * a[1] + 100 * a[2]",
        "650",
    );
    holds("nat n[4]; loop(3) { k := unif(0, 3); n[k] := n[k] + 1 }", "P=? [n[2] = 2]", "9/64");
    holds(
        "nat g[2][3]; i := unif(0, 1); j := unif(0, 2); g[i][j] := 1 + i + j",
        "E=? [g[1][2]]",
        "2/3",
    );
    holds(
        "nat g[2][3] := [[1, 2, 3], [4, 5, 6]]; j := unif(0, 2)",
        "E=? [g[1][j] * g[j % 2][0]]",
        "10",
    );
    holds("bool b[3]; k := unif(0, 2); b[k] := bernoulli(1/2)", "P=? [b[k] & !b[0]]", "1/3");
    holds("int a[1]; k := unif(0, 0); a[k] := 4", "E=? [a[k]]", "4");
    // The index is that from before the draw.
    holds("int a[2]; a[a[0]] := binomial(2, 1/2)", "P=? [a[0] = 2 & a[1] = 0]", "1/4");
}

#[test]
fn arrays_have_initial_values() {
    computes("int a[3] := [4, -5, 6]; int x := a[0] + a[1] * a[2]", "-26");
    computes("nat a[2][2] := 3; x := a[1][0]", "3");
    computes("const t := [1, 2]; y := 1; int a[len(t)] := t; x := a[y]", "2");
    holds_with(&["--const", "a=[7,8]"], "int a[2] := [1, 2]; x := a[1]", "E=? [x]", "8");
    holds_with(&["--const", "a=[7,8]"], "skip; int a[2] := 1; x := a[0]", "E=? [x]", "7");
    holds_with(&["--const", "N=4"], "int a[N]; x := len(a)", "E=? [x]", "4");
    // Two numbers stay a range.
    computes("nat x [0, 10]; nat a[2] [0, 3]; x := len(a)", "2");
}

#[test]
fn whole_arrays_and_rows_are_assigned_at_once() {
    computes("int a[2] := [1, 2]; int b[2]; b := a; a := 0; x := 10 * b[1] + a[1]", "20");
    computes("int a[2] := [1, 2]; a := [a[1], a[0]]; x := 10 * a[0] + a[1]", "21");
    holds("int g[2][2]; k := unif(0, 1); g[k] := [3, 4]", "E=? [g[1][1]]", "2");
}

#[test]
fn a_parallel_assignment_reads_first() {
    computes("a, b := 0, 1; loop(10) { a, b := b, a + b } x := a", "55");
    computes("int a[3]; i, a[i] := 2, 7; x := a[0] + i", "9");
    computes("int a[2] := [1, 0]; a[0], a[a[0]] := 0, 5; x := 10 * a[0] + a[1]", "5");
    holds("int a[2]; k := unif(0, 1); a[0], a[k] := 1, 2", "E=? [a[0]]", "3/2");
    holds("a := 2; a, b := unif(0, 1), unif(0, a)", "E=? [b]", "1");
}

#[test]
fn tables_hold_constants() {
    computes(
        "const t := [[1, 2, 3], [4, 5, 6]]; x := 100 * len(t) + 10 * len(t[0]) + t[1][0]",
        "234",
    );
    computes(
        "const t := [5]; const u := [[1], [2]]; const none := []; x := t[0] + u[1][0] + len(none)",
        "7",
    );
    computes(
        "const t := [[1 < 2], [2 < 1], 3]; const iverson := [x = 0]; x := t[0] + t[1] + iverson",
        "2",
    );
    computes(
        "const r := [1, 2]; const t := [r, [3, 4]]; const row := t[y]; y := 1; x := row[0] + t[0][1]",
        "5",
    );
    holds("const ok := [true, false]; k := unif(0, 1); if (ok[k]) { x := 1 }", "E=? [x]", "1/2");
    holds("const t := [1/3, 0.5, -2]; k := unif(0, 2)", "E=? [t[k]]", "-7/18");
    // An entry counts as it is written, for the subtraction of nats.
    computes("nat n := 1; const t := [2, 3]; x := n - t[0]", "0");
    computes("nat n := 1; const t := [2, 0.5]; x := n - t[0]", "-1");
}

#[test]
fn tables_hold_open_parameters() {
    let program =
        "const t := [[p, 1 - p], [1/2, 1/2]]; for i in 1..len(t) { s := categorical(t[s]) }";
    holds_with(&["--const", "p=1/3"], program, "P=? [s = 0]", "4/9");
    let function = &results(program, &["--prop", "P=? [s = 0]"])[0]["function"];
    let by_hand = "{ s := bernoulli(1 - p) } [p] { s := bernoulli(1/2) }";
    assert!(function.is_string());
    assert_eq!(function, &results(by_hand, &["--prop", "P=? [s = 0]"])[0]["function"]);
}

#[test]
fn categorical_draws_an_index() {
    holds("x := categorical([1/6, 0, 1/2, 1/3])", "E=? [x]", "2");
    holds("real w[2] := [1/4, 3/4]; x := categorical(w)", "E=? [x]", "3/4");
    holds("const t := [[0, 1], [1/2, 1/2]]; x := iid(categorical(t[x]), 3)", "P=? [x = 3]", "1");
    // A row that is never drawn from need not add up.
    holds(
        "const t := [[1/2, 1/2], [0, 1], [0, 0]]; loop(2) { s := categorical(t[s]) }",
        "E=? [s]",
        "3/4",
    );
}

#[test]
fn for_evaluates_its_ends_once() {
    computes("for i in 1..4 { x := x + i }", "10");
    computes("for i in 1..400 { x := x + i }", "80200");
    computes("for i in -2..-3 { abort } for i in 3..3 { x := i }", "3");
    computes("n := 3; for i in 1..n { n := n + 1; x := x + 1 }", "3");
    computes("for i in 1..3 { for j in i..3 { x := x + i * j } }", "25");
    computes("n := 3; for i in 1..n { for j in i..n { x := x + i * j } }", "25");
    holds("n := unif(0, 3); for i in 1..n { x := x + i }", "E=? [x]", "5/2");
    holds_with(&["--depth", "0"], "for i in 1..40 { x := bernoulli(1/2) }", "E=? [x]", "1/2");
}

#[test]
fn an_index_is_local() {
    computes("i := 7; const outer := i; for i in 1..2 { x := x + i + outer } x := x + i", "24");
    computes("i := 2; for i in i..i + 30 { x := i } x := x + i", "34");
    computes("for i in 1..2 { for i in 5..6 { x := x + i } x := x + i }", "25");
    // It is an `int`, so a subtraction does not stop at 0.
    computes("nat n := 1; for i in 3..3 { x := n - i }", "-2");
}

#[test]
fn a_guard_keeps_a_round_from_a_bad_index() {
    computes("int a[3] := 1; for i in 0..2 { if (i > 0) { a[i] := a[i - 1] + 1 } } x := a[2]", "3");
    computes("int a[3] := [1, 2, 2]; x := [all(i in 0..2: i = 2 | a[i] <= a[i + 1])]", "1");
    computes("int a[3] := 1; x := sum(i in 0..5: ite(i < 3, a[i], 10))", "33");
    computes("int a[3]; if (x = 1) { a[3] := a[-1] }", "0");
}

#[test]
fn aggregates() {
    computes("x := sum(i in 1..3: sum(j in 1..i: i * j))", "25");
    computes("x := sum(i in 1..1000: i)", "500500");
    computes(
        "x := sum(i in 1..0: 5) + 10 * [all(i in 1..0: false)] + 100 * [any(i in 1..0: true)]",
        "10",
    );
    computes("const t := [3, 9, 4]; x := max(i in 0..2: t[i]) - min(i in 0..2: t[i])", "6");
    let coins = "bool b[4]; for i in 0..3 { b[i] := bernoulli(1/2) }";
    holds(coins, "P=? [sum(i in 0..3: b[i]) = 2]", "3/8");
    holds(coins, "P=? [any(i in 0..2: all(j in i..i + 1: b[j]))]", "1/2");
}

#[test]
fn the_ends_of_an_aggregate_may_vary() {
    holds("n := unif(0, 3)", "E=? [sum(i in 1..n: i)]", "5/2");
    let ends = "const t := [5, 1, 4, 2]; a := unif(0, 3); b := unif(0, 3)";
    holds(ends, "E=? [sum(i in a..b: t[i])]", "29/8");
    holds(ends, "P=? [all(i in a..b: t[i] > 1)]", "5/8");
    holds(ends, "P=? [any(i in a..b: t[i] = 4)]", "3/8");
    holds(ends, "E=? [min(i in a..3: t[i]) + max(i in b..3: t[i])]", "21/4");
    fails("n := unif(300, 301)", "E=? [sum(i in 1..n: i)]", "passes the limit of 256 values");
    fails("n := 1/2", "E=? [sum(i in 0..n: i)]", "not a whole number");
    fails("n := unif(0, 1)", "E=? [max(i in 1..n: i)]", "this range is empty");
}

#[test]
fn a_conditional_expression_evaluates_one_side() {
    holds("y := unif(0, 2); x := 1 + ite(y = 0, 5, 2 / y)", "E=? [x]", "11/3");
    holds(
        "y := unif(0, 1); x := bernoulli(ite(y = 0, 1/4, 1/2))",
        "P=? [ite(y = 0, x = 1, x = 0)]",
        "3/8",
    );
    computes("ite (x = 0) { x := ite(true, 1, 1 / 0) } { }", "1");
}

#[test]
fn an_index_out_of_range_is_an_error() {
    for (statements, message) in [
        ("k := unif(0, 3); x := a[k]", "the index 3 is outside `a`, whose size is 3"),
        ("k := unif(-1, 2); a[k] := 1; x := a[1]", "the index -1 is outside `a`, whose size is 3"),
        ("k := unif(0, 1); a[k / 2] := 1; x := a[1]", "the index 1/2 is outside `a`"),
        ("for i in 0..3 { a[i] := 1 }", "the index 3 is outside `a`, whose size is 3"),
        ("k := unif(0, 3); x := sum(i in 0..k: a[i])", "the index 3 is outside `a`"),
        (
            "int g[2][4]; k := unif(0, 4); g[1][k] := 1; x := g[1][0]",
            "the index 4 is outside a row of `g`, whose size is 4",
        ),
        (
            "int b[1]; k := unif(0, 1); b[k] := 1; x := b[0]",
            "the index 1 is outside `b`, whose size is 1",
        ),
        ("int b[0]; k := unif(0, 1); b[k] := 1", "outside `b`, whose size is 0"),
    ] {
        fails(&format!("int a[3]; x := 0; {statements}"), "E=? [x]", message);
    }
}

/// The states of a model, which show whether the reductions see through the sugar.
fn states(program: &str, property: &str) -> u64 {
    results(program, &["--prop", property])[0]["states"].as_u64().unwrap()
}

#[test]
fn sugar_costs_no_states() {
    let named = (0..12).map(|i| format!("int d{i}; d{i} := unif(1, 6);")).join(" ");
    let total = (0..12).map(|i| format!("d{i}")).join(" + ");
    assert_eq!(
        states(
            "int d[12]; for i in 0..11 { d[i] := unif(1, 6) }",
            "P=? [sum(i in 0..11: d[i]) = 40]"
        ),
        states(&named, &format!("P=? [{total} = 40]"))
    );
    // Drawn first and observed last, a chain of 60 still needs only its last link.
    let chain = "const step := [[0.7, 0.3], [0.4, 0.6]]; nat s[61]; bool o[61];
        for t in 1..60 { s[t] := categorical(step[s[t - 1]]); o[t] := bernoulli(step[s[t]][0]) }
        for t in 1..60 { observe(o[t] = (t % 3 = 0)) }";
    assert!(states(chain, "P=? [s[60] = 0]") < 1000);
    // The short loop in the middle is written out with those around it.
    let network = std::fs::read_to_string(
        crate::support::repository().join("benchmarks/programs/noisy-or.pgcl"),
    );
    assert!(states(&network.unwrap(), "P=? [cause[1]]") < 5000);
}

#[test]
fn a_loop_over_a_long_table_stays_a_loop() {
    let seen = (0..2000).map(|t| t * t % 7 % 3).join(",");
    let program = "const seen := []; nat count[3];
        for t in 0..len(seen) - 1 { count[seen[t]] := count[seen[t]] + 1 }";
    let twos = (0..2000).filter(|t| t * t % 7 % 3 == 2).count();
    let setting = format!("seen=[{seen}]");
    let result =
        &results(program, &["--const", &setting, "--prop", "E=? [count[2]]", "--exact"])[0];
    assert_eq!(result["exact"], twos.to_string());

    let sandbox = crate::support::Sandbox::with_program(program);
    sandbox
        .run(&["prog.pgcl", "--const", &setting, "--prop", "E=? [count[2]]", "-o", "m.prism"])
        .success();
    assert!(sandbox.read("m.prism").matches("->").count() < 20);
}
