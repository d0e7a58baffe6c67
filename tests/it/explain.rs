//! `check --scheduler` and `check --runs`, on models whose best strategies and likeliest runs are known.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{Sandbox, repository};

fn result(program: &str, property: &str, flags: &[&str]) -> Value {
    let args = [&["check", "prog.pgcl", "--json", "--prop", property], flags].concat();
    let run = Sandbox::with_program(program).run(&args);
    assert!(run.code <= 1, "{}", run.stderr);
    run.json()["results"][0].take()
}

fn report(program: &str, property: &str, flags: &[&str]) -> String {
    let args = [&["check", "prog.pgcl", "--prop", property], flags].concat();
    let run = Sandbox::with_program(program).run(&args);
    run.stdout + &run.stderr
}

/// Without their places.
fn rules(program: &str, property: &str) -> Vec<String> {
    let rules = result(program, property, &["--scheduler"])["scheduler_rules"].take();
    let rule = |it: &Value| it.as_str().unwrap().split_once(": ").unwrap().1.to_owned();
    rules.as_array().unwrap().iter().map(rule).collect()
}

fn all<'a>(list: &'a Value, key: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|it| &it[key]).collect()
}

/// With 10 candidates it is best to pass over 3 (Gilbert and Mosteller 1966).
#[test]
fn the_secretary_hires_from_the_fourth_on_however_she_is_written() {
    let example = std::fs::read_to_string(repository().join("examples/secretary.pgcl")).unwrap();
    assert_eq!(
        rules(&example, "Pmax=? [won]"),
        ["take `hire` when seen >= 4", "take `pass` otherwise"]
    );

    let plain = "while (i < 10 & done = 0) { i := i + 1; { best := 1 } [1/i] { best := 0 };
        { done := 1; if (best = 1) { won := bernoulli(i / 10) } } [] { skip } }";
    assert_eq!(
        rules(plain, "Pmax=? [won = 1]"),
        ["take `left` when i >= 4 & best = 1", "take `right` otherwise"]
    );

    let ranks = "loop(10) { i := i + 1; rank := unif(1, i); if (rank = 1) { won := 0 };
        if (hired = 0) { choose { [hire] -> { hired := 1; won := [rank = 1] } [pass] -> { skip } } } }";
    assert_eq!(
        rules(ranks, "Pmax=? [won = 1]"),
        ["take `hire` when i >= 4 & rank <= 1", "take `pass` otherwise"]
    );
}

/// Against the odds, bold play is best (Dubins and Savage 1965). Staking 0 ties with it, and stalls.
#[test]
fn a_gambler_plays_boldly() {
    let program = "int money := 13; while (money > 0 & money < 50) {
        stake := choose(0, min(money, 50 - money)); { money := money + stake } [0.4] { money := money - stake } }";
    assert_eq!(
        rules(program, "Pmax=? [money = 50]"),
        ["pick money when money <= 25", "pick 50 - money otherwise"]
    );
    assert_eq!(rules(program, "Pmin=? [money = 50]"), ["pick 0"]);
}

/// A newsvendor orders up to the quantile 3/4 of the demand, where a shortage costs 3 and a surplus 1.
#[test]
fn an_order_fills_the_stock_up_to_a_level() {
    let program =
        "int stock; int demand; stock := unif(0, 5); order := choose(0, 9); demand := unif(0, 9);
        cost := 3 * max(demand - stock - order, 0) + max(stock + order - demand, 0)";
    assert_eq!(rules(program, "Emin=? [cost]"), ["pick 7 - stock"]);
}

const CORRIDOR: &str = "int x := 2; while (x < 5) { t := t + 1;
    choose { [wait] -> { skip } [back] x > 0 -> { x := x - 1 } [on] -> { { x := x + 1 } [1/2] { skip } } } }";

#[test]
fn a_scheduler_stalls_only_where_that_is_its_aim() {
    assert_eq!(rules(CORRIDOR, "Pmax=? [true]"), ["take `on`"]);
    assert_eq!(rules(CORRIDOR, "Rmin=? [t]"), ["take `on`"]);
    assert_eq!(result(CORRIDOR, "Rmin=? [t]", &["--scheduler"])["scheduler_attains"], 6.0);
    for property in ["Pmin=? [true]", "Emin=? [t]", "Rmax=? [t]", "R<=100 [t]"] {
        let found = rules(CORRIDOR, property).join("; ");
        assert!(
            ["take `wait`", "take `back` if it is enabled"].contains(&&*found),
            "{property}: {found}"
        );
    }
}

#[test]
fn choices_that_do_not_matter_are_in_the_json_alone() {
    let program = "{ y := 1 } [] { y := 2 } [] { y := 3 };\n{ x := 1 } [] { x := 2 }";
    let found = result(program, "Emax=? [x]", &["--scheduler"]);
    assert_eq!(found["scheduler_rules"], json!(["line 2: take `right`"]));
    let entry = |line, choice| json!({ "line": line, "column": 1, "state": {}, "choice": choice });
    assert_eq!(found["scheduler"], json!([entry(1, "arm_1"), entry(2, "right")]));

    let nested = "{ x := 1 } [] {\n{ x := 0 } [] { x := 1 } }";
    assert_eq!(rules(nested, "Emax=? [x]"), ["take `right`"]);
    assert!(
        report(program, "Pmax=? [x > 0]", &["--scheduler"]).contains("Every scheduler attains it.")
    );
}

#[test]
fn calls_elements_and_hidden_counters_tell_states_apart() {
    let program = "fun roll(int sure) { d := unif(1, 6); { skip } [] { d := sure }; return d }
int a[2];
a[0] := roll(2);
a[1] := roll(5)";
    let found = result(program, "Emax=? [a[0] + a[1]]", &["--scheduler"]);
    let entries = found["scheduler"].as_array().unwrap();
    // The first call ends with 2 to 6.
    assert_eq!(entries.len(), 6 + 5 * 6);
    for entry in entries {
        let sure = if entry["calls"] == json!([{ "line": 3, "column": 9 }]) { 2 } else { 5 };
        let rolled = entry["state"]["roll.d"].as_i64().unwrap();
        assert!(rolled == sure || (entry["choice"] == "left") == (rolled > sure), "{entry}");
    }

    // The last roll is worth 7/2, and the one before it 17/4.
    let rerolls =
        "x := unif(1, 6); loop(2) { if (stop = 0) { { stop := 1 } [] { x := unif(1, 6) } } }";
    let found = result(rerolls, "Emax=? [x]", &["--scheduler"]);
    for entry in found["scheduler"].as_array().unwrap() {
        let [x, left] = ["x", "rounds_left"].map(|it| entry["state"][it].as_i64().unwrap());
        assert_eq!(entry["choice"] == "left", x >= 3 + left, "{entry}");
    }
    assert_eq!(rules("a, b := choose(0, 2), choose(1, 3)", "Emax=? [a - b]"), ["pick 2", "pick 1"]);
}

/// `remainder` keeps only `n % 2`, and so makes the model finite.
#[test]
fn an_altered_variable_is_shown_with_its_true_values() {
    let program = "n := geometric(1/2); { won := n % 2 } [] { won := (n + 1) % 2 }";
    let found = result(program, "Pmax=? [won = 1]", &["--scheduler", "--exact"]);
    assert_eq!(found["exact"], "1");
    let entries = found["scheduler"].as_array().unwrap();
    for (n, entry) in entries.iter().take(30).enumerate() {
        assert_eq!(
            (&entry["state"], &entry["choice"]),
            (&json!({ "n": n }), &json!(["right", "left"][n % 2]))
        );
    }
    assert!(entries.len() >= 30 && found["scheduler_attains"].as_f64() > Some(1.0 - 1e-6));
    let either = [
        json!(["line 1: take `left` when n % 2 = 1", "line 1: take `right` otherwise"]),
        json!(["line 1: take `right` when n % 2 = 0", "line 1: take `left` otherwise"]),
    ];
    assert!(either.contains(&found["scheduler_rules"]), "{}", found["scheduler_rules"]);
}

#[test]
fn a_draw_is_one_step_whatever_it_is_lowered_to() {
    let likeliest = |draw: &str, count: &str| {
        let found = result(&format!("x := {draw}"), "P=? [true]", &["--runs", count, "--exact"]);
        assert!(all(&found["runs"], "steps").iter().all(|it| it.as_array().unwrap().len() == 1));
        let run = |it: &Value| {
            format!("{}: {}", it["steps"][0]["outcome"], it["exact"].as_str().unwrap_or("?"))
        };
        (found["runs"].as_array().unwrap().iter().map(run).join(", "), found)
    };
    assert_eq!(
        likeliest("binomial(4, 1/3)", "9").0,
        "1: 32/81, 2: 8/27, 0: 16/81, 3: 8/81, 4: 1/81"
    );
    assert_eq!(likeliest("geometric(1/3)", "3").0, "0: 1/3, 1: 2/9, 2: 4/27");
    assert_eq!(likeliest("iid(geometric(2/5), 3)", "2").0, "2: 432/3125, 3: 432/3125");
    assert_eq!(likeliest("iid(unif(1, 6), 2)", "1").0, "7: 1/6");
    assert_eq!(likeliest("1 : 1/4 + 2 : 2/5 + 1 : 7/20", "3").0, "1: 3/5, 2: 2/5");
    let (text, poisson) = likeliest("poisson(5/2)", "2");
    assert_eq!(text, "2: ?, 3: ?");
    assert!(
        (poisson["runs"][0]["probability"].as_f64().unwrap() - (-2.5_f64).exp() * 3.125).abs()
            < 1e-12
    );
}

#[test]
fn runs_add_gains_and_losses_and_skip_what_never_ends() {
    let program = "int x; int n; k := unif(1, 5);
        if (k = 1) { x := -9 }; if (k = 2) { x := 4 }; observe(k != 3); while (k = 4) { n := n + 1 }";
    let found = result(program, "E=? [x + n]", &["--runs", "5", "--max-states", "1000"]);
    assert_eq!(
        all(&found["runs"], "final"),
        [&json!({ "x": -9, "n": 0, "k": 1 }), &json!({ "x": 4, "n": 0, "k": 2 })]
    );
    assert_eq!(all(&found["runs"], "probability"), [0.2, 0.2]);
}

/// There are 2^200 runs, but few states.
#[test]
fn runs_that_meet_are_not_followed_twice() {
    let program = "loop(200) { { x := x + 1 } [1/3] { skip } }";
    let found = result(program, "P=? [x = 30]", &["--runs", "2"]);
    let expected = (1.0_f64 / 3.0).powi(30) * (2.0_f64 / 3.0).powi(170);
    assert!(
        all(&found["runs"], "probability")
            .iter()
            .all(|it| (it.as_f64().unwrap() / expected - 1.0).abs() < 1e-9)
    );
    assert!(
        found["runs"][0]["steps"] != found["runs"][1]["steps"]
            && found["runs_unsearched"].is_null()
    );
}

/// No two runs meet, and all are equally likely. About one in eight has such a sum.
#[test]
fn one_of_countless_equal_runs_is_found() {
    let program = "int d[40]; for i in 0..39 { d[i] := unif(1, 6) }";
    let found = result(program, "P=? [sum(i in 0..39: d[i]) >= 153]", &["--runs", "2"]);
    assert!(found["runs"][1].is_object() && found["runs_unsearched"].is_null());
    for run in found["runs"].as_array().unwrap() {
        assert!(
            all(&run["steps"], "outcome").iter().filter_map(|it| it.as_i64()).sum::<i64>() >= 153
        );
    }
}

/// The faster coin gains 1/2 a step, and so takes 10 steps from 5.
#[test]
fn an_infinite_model_gets_a_rule_without_the_frontier_in_it() {
    let program = "int x := 5; while (x > 0) { t := t + 1; choose {
        [slow] -> { { x := x - 1 } [0.6] { x := x + 1 } } [fast] -> { { x := x - 1 } [0.75] { x := x + 1 } } } }";
    for (property, rule) in
        [("Rmin=? [t]", "line 1: take `fast`"), ("Rmax=? [t]", "line 1: take `slow`")]
    {
        let found = result(program, property, &["--scheduler", "--max-states", "3000"]);
        assert_eq!(found["scheduler_rules"], json!([rule]));
    }
}

#[test]
fn a_search_that_cannot_end_says_what_it_left_out() {
    let found = result("x := geometric(1/2)", "P=? [x = 1]", &["--runs", "2"]);
    assert_eq!(all(&found["runs"], "probability"), [0.25]);
    assert!(found["runs_unsearched"].as_f64().is_some_and(|it| 0.0 < it && it < 1e-19));
}

/// With `y = 2`, two of the values of `z` are one, though the query reads neither variable.
#[test]
fn values_that_coincide_count_even_if_nothing_reads_them() {
    for (draw, best) in [
        ("z := y : 1/4 + 1 : 1/4 + 2 : 1/2", "3/8"),
        ("z := iid(y : 1/4 + 1 : 1/4 + 2 : 1/2, 2)", "9/32"),
    ] {
        let found =
            result(&format!("y := unif(1, 2); {draw}"), "P=? [true]", &["--runs", "1", "--exact"]);
        assert_eq!(all(&found["runs"], "exact"), [best], "{draw}");
    }
}

#[test]
fn many_rare_trials_have_the_probabilities_of_their_limit() {
    for draw in ["binomial(10^15, 1/10^15)", "iid(geometric(1 - 1/10^18), 10^18)"] {
        let found =
            result(&format!("x := {draw}"), "P=? [true]", &["--runs", "3", "--max-states", "100"]);
        let found = all(&found["runs"], "probability").into_iter().map(|it| it.as_f64().unwrap());
        for (found, times_e) in found.zip_eq([1.0, 1.0, 0.5]) {
            assert!((found * 1_f64.exp() - times_e).abs() < 1e-12, "{draw}: {found}");
        }
    }
    let flags = ["--runs", "1", "--exact", "--max-states", "100"];
    let found = result("x := poisson(1e-400)", "P=? [true]", &flags);
    assert_eq!(all(&found["runs"], "exact"), [&Value::Null]);
}

#[test]
fn statements_that_the_check_has_dropped_lose_no_run_in_silence() {
    let found = result("x := unif(1, 10^9); y := bernoulli(1/2)", "P=? [y = 1]", &["--runs", "1"]);
    assert_eq!(all(&found["runs"], "probability"), [5e-10]);
    for failing in ["z := 1 / y", "z := unif(y, 2 * y - 1)", "z := bernoulli(2 - y)"] {
        let found = result(&format!("y := unif(0, 1); {failing}"), "P=? [y = 0]", &["--runs", "1"]);
        assert_eq!((&found["runs"], &found["runs_unsearched"]), (&json!([]), &json!(0.5)));
    }
}

#[test]
fn a_violated_threshold_points_to_its_explanation() {
    assert!(report("x := unif(1, 6)", "P<=0.1 [x = 6]", &[]).contains("`--runs 3`"));
    assert!(report("x := unif(1, 6)", "P>=0.5 [x = 6]", &[]).contains("`P=? [!(x = 6)]`"));
    assert!(report("x := choose(1, 6)", "E<=3 [x]", &[]).contains("`--scheduler`"));
    assert!(!report("x := unif(1, 6)", "P<=0.5 [x = 6]", &[]).contains("--"));
}

#[test]
fn what_has_no_explanation_is_refused() {
    for (program, property, flag, message) in [
        ("x := unif(1, 6)", "Var=? [x]", "--runs=1", "explains no variance"),
        ("x := bernoulli(p)", "P=? [x = 1]", "--runs=1", "needs every parameter fixed"),
        ("x := unif(1, 6)", "P=? [x = 1]", "--runs=0", "--runs"),
    ] {
        let run =
            Sandbox::with_program(program).run(&["check", "prog.pgcl", "--prop", property, flag]);
        assert!(run.code == 2 && run.stderr.contains(message), "{}", run.stderr);
    }
    let run = Sandbox::with_program("x := choose(1, 6)").run(&[
        "check",
        "prog.pgcl",
        "--dist",
        "x",
        "--scheduler",
    ]);
    assert!(run.code == 2 && run.stderr.contains("not a distribution"), "{}", run.stderr);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn every_engine_gives_the_scheduler() {
    for engine in ["storm", "both"] {
        let found =
            result(CORRIDOR, "Pmax=? [true]", &["--scheduler", "--runs", "1", "--engine", engine]);
        assert_eq!(all(&found["scheduler"], "choice"), ["on"; 3]);
        assert_eq!(all(&found["runs"], "probability"), [0.125]);
    }
}
