//! Which states the unroller makes, and that its batches and threads change nothing.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use crate::random::judge::{check, ensure, texts};
use crate::random::{Rng, Shape, for_programs, interpret, seeds};
use crate::support::Sandbox;

/// Without the reductions that rewrite a program, so that its states can be counted by hand.
const PLAIN: [&str; 2] = ["--reductions", "straight,dead,cache,ranges,reward"];

fn result(program: &str, property: &str, options: &[&str]) -> Value {
    let args = [&["check", "prog.pgcl", "--json", "--prop", property], &PLAIN[..], options];
    let run = Sandbox::with_program(program).run(&args.concat());
    run.json()["results"][0].clone()
}

/// The exact value, the states and the transitions.
fn exact(program: &str, property: &str) -> (String, u64, u64) {
    let result = result(program, property, &["--exact"]);
    let count = |key: &str| result[key].as_u64().unwrap();
    (result["exact"].as_str().unwrap().into(), count("states"), count("transitions"))
}

fn assert_encloses(result: &Value, value: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
    let slack = 1e-12 * value;
    assert!(lower <= value + slack && value - slack <= upper, "{value}: {result}");
    assert!(upper - lower <= 1e-6 * value, "{result}");
}

#[test]
fn loop_heads_that_only_pass_control_on_get_no_states() {
    // A state for each of the 3 · 4 tosses, for the start, and for the two ends.
    let nested = "nat i; nat j; bool lost; nat k;
        while (i < 3 & !lost) {
            j := 0;
            while (j < 4 & !lost) {
                lost := bernoulli(1/2);
                k := 0; while (k < 5) { k := k + 1 }
                j := j + 1
            }
            i := i + 1
        }";
    assert_eq!(exact(nested, "P=? [!lost]"), ("1/4096".into(), 12 + 3, 2 * 12 + 1));
}

#[test]
fn nested_choices_are_the_actions_of_one_state() {
    // Two of the four arms come to the same bet.
    let bets = "nat round; nat bet; bool lost;
        while (round < 5 & !lost) {
            { bet := 1 } [] { { bet := 2 } [] { { bet := 3 } [] { bet := 4 } } }
            while (bet > 3) { bet := bet - 1 }
            lost := bernoulli(bet / 4);
            round := round + 1
        }";
    assert_eq!(exact(bets, "Pmax=? [!lost]"), ("243/1024".into(), 5 + 2, 5 * 3 * 2));
    assert_eq!(exact(bets, "Pmin=? [!lost]").0, "1/1024");
}

#[test]
fn a_choice_after_a_draw_sees_it() {
    let guess = "bool coin; bool guess; nat round; nat right;
        while (round < 3) {
            if (round > 0) { coin := bernoulli(1/2) }
            { guess := true } [] { guess := false }
            if (guess = coin) { right := right + 1 }
            round := round + 1
        }";
    assert_eq!(exact(guess, "Pmax=? [right = 3]").0, "1");
    assert_eq!(exact(guess, "Pmax=? [right = 0]").0, "1");
}

#[test]
fn choices_in_sequence_and_wide_draws_do_not_multiply_the_edges() {
    let choices = "nat x;".to_owned() + &"{ x := x + 1 } [] { x := x + 2 }\n".repeat(40);
    let (value, states, transitions) = exact(&choices, "Pmax=? [x = 61]");
    assert_eq!(value, "1");
    assert!(transitions < 2 * states + 40, "{states} states, {transitions} transitions");

    let shared = "nat x; nat z;
        x := unif(1, 200);
        while (x > 1) { x := x % 2 }
        z := unif(1, 300)";
    let (value, _, transitions) = exact(shared, "P=? [z + x > 300]");
    assert_eq!(value, "1/600");
    assert!(transitions < 2000, "{transitions}");
}

#[test]
fn loops_that_never_draw_still_get_states() {
    let endless = "nat x; { while (true) { x := (x + 1) % 7 } } [1/4] { x := 9 }";
    assert_eq!(exact(endless, "P=? [x = 9]").0, "3/4");
    let long = "nat x; nat y; while (x < 10000) { x := x + 1; y := y + x % 3 }";
    let (value, states, _) = exact(long, "P=? [y = 10000]");
    assert!(value == "1" && states < 500, "{value}, {states}");
}

#[test]
fn passing_cut_points_keeps_the_values_of_random_programs() {
    let [fewer, as_many] = [(); 2].map(|()| AtomicUsize::new(0));
    for_programs(24, Shape::FINITE, |program| {
        let (meaning, queries) = (interpret(program, &[]), program.queries());
        let (query, text) = (&queries[0], &texts(&queries)[..1]);
        let options = ["--exact", "--reductions", "straight"];
        let passing = &check(program, text, &options)?.results[0];
        // A model that is written to a file keeps them all.
        let keeping = check(program, text, &[&options[..], &["--witness", "w.drn"]].concat())?;
        let keeping = &keeping.results[0];
        passing.is_sound(&meaning.truth(query))?;
        passing.is_tight()?;
        let counter = if passing.states < keeping.states { &fewer } else { &as_many };
        counter.fetch_add(1, Ordering::Relaxed);
        ensure!(passing.states <= keeping.states, "passing has made more states");
        Ok(())
    });
    assert!(fewer.into_inner() > 0 && as_many.into_inner() > 0);
}

#[test]
fn probabilities_that_never_repeat_are_exact() {
    // The second coin multiplies weights that are not kept.
    let survival = |rounds: u32| {
        format!(
            "nat n := 1; bool out;
            while (n < {rounds} & !out) {{
                {{ out := true }} [1 / (n + 1)] {{ {{ n := n + 1 }} [n / (n + 2)] {{ skip }} }}
            }}"
        )
    };
    // A round is passed with odds n² : n + 2.
    let odds = |n: u32| f64::from(n).powi(2) / (f64::from(n).powi(2) + f64::from(n) + 2.0);
    assert_encloses(&result(&survival(25_000), "P=? [!out]", &[]), (1..25_000).map(odds).product());

    let late = "int n; bool out;
        while (!out) { out := bernoulli((25000 - n) / 10^9); n := n + 1 }";
    let run = Sandbox::with_program(late).run(&["check", "prog.pgcl", "--prop", "P=? [out]"]);
    assert!(run.stderr.contains("the probability -1/1000000000 is outside"), "{}", run.stderr);
}

#[test]
fn paths_that_are_counted_add_up() {
    // Four draws differ with probability 9 · 8 · 7 / 10³.
    let election = "nat rounds; bool done; nat a; nat b; nat c; nat d;
        while (!done) {
            a := unif(1, 10); b := unif(1, 10); c := unif(1, 10); d := unif(1, 10);
            done := a != b & a != c & a != d & b != c & b != d & c != d;
            rounds := rounds + 1
        }";
    assert_eq!(exact(election, "E=? [rounds]").0, "125/63");
    let remainder = "nat x; bool y; x := unif(1, 3000); x := x % 3; y := bernoulli(x / 2)";
    assert_eq!(exact(remainder, "P=? [y]").0, "1/2");
}

/// Large enough for batches on two threads. On the way, fields widen and fractions enter the pool.
const WALK: &str = "int x; int y; real z;
    while (abs(x) + abs(y) < 400) {
        { { x := x + 1 } [1/2] { x := x - 1 } } [1/2] { { y := y + 1 } [1/2] { y := y - 1 } }
        if (x + y > 70) { z := x / 3 } else { z := 0 }
        { skip } [] { if (z > 30) { y := y - 1 } }
    }";

#[test]
fn threads_and_pauses_leave_the_model_as_it_is() {
    for limit in [["--max-states", "30000"], ["--depth", "85"]] {
        let export = |options: &[&str]| {
            let sandbox = Sandbox::with_program(WALK);
            sandbox.run(&[&["prog.pgcl", "-o", "m.drn"], &limit[..], options].concat()).success();
            sandbox.read("m.drn")
        };
        let alone = export(&["--threads", "1"]);
        assert!(alone.lines().count() > 100_000);
        // A time limit cuts the work into slices by the clock.
        assert!(alone == export(&["--threads", "2", "--timeout", "1000"]), "{limit:?}");
    }
}

#[test]
fn batches_reach_each_state_within_the_depth() {
    let walk = "int x; int y;
        while (true) {
            { { x := x + 1 } [1/2] { x := x - 1 } } [1/2] { { y := y + 1 } [1/2] { y := y - 1 } }
            if (x = 1000 & y = 1000) { abort }
        }";
    for order in ["likeliest", "breadth"] {
        let sandbox = Sandbox::with_program(walk);
        let run = sandbox.run(&["prog.pgcl", "-o", "m.drn", "--depth", "90", "--order", order]);
        // The points within 90 steps, and the sink: 2 · 90 · 91 + 1 + 1.
        assert!(run.stdout.contains("16,382 states"), "{}", run.stdout);
        assert!(run.stdout.contains("360 states on the frontier"), "{}", run.stdout);
    }
}

/// Each step fails with probability 1/10^4, and the failures are counted up to `most`.
fn failures(steps: u32, most: u32) -> String {
    format!(
        "nat step; nat failed;
        while (step < {steps}) {{
            {{ failed := min(failed + 1, {most}) }} [1/10000] {{ skip }}
            step := step + 1
        }}"
    )
}

#[test]
fn a_long_model_goes_by_layers_and_leaves_its_light_states() {
    // The second moment of the binomial distribution. Runs with 100 failures add next to nothing.
    let found = result(&failures(10_000, 100), "E=? [failed ^ 2]", &[]);
    assert_encloses(&found, 2.0 - 1e-4);
    // All of it has a million states.
    assert!(found["states"].as_u64().unwrap() < 400_000, "{found}");
}

#[test]
fn light_states_get_their_turn_where_they_matter() {
    let found = result(&failures(4000, 12), "P=? [failed <= step]", &["--exact"]);
    // Each of 4,001 steps with each number of failures, less the 78 pairs with more failures than steps.
    assert_eq!((&found["exact"], &found["states"]), (&"1".into(), &(4001 * 13 - 78).into()));
}

#[test]
fn a_long_sum_has_an_edge_for_each_face() {
    let dice = "nat x;".to_owned() + &"d := unif(1, 6); x := x + d;".repeat(12);
    let (value, states, transitions) = exact(&dice, "P=? [x = 13]");
    assert_eq!(value, "1/181398528");
    assert!(transitions < 6 * states, "{states} states, {transitions} transitions");
}

/// Tests of one variable in a row become a table.
#[test]
fn tests_in_a_row_lead_where_they_would_one_by_one() {
    type Comparison = fn(&i64, &i64) -> bool;
    let ops: [(&str, Comparison); 4] =
        [("=", i64::eq), ("!=", i64::ne), ("<", i64::lt), (">=", i64::ge)];
    for seed in seeds(20) {
        let mut rng = Rng(seed);
        let low = -i64::from(rng.between(0, 1) * rng.between(0, 40));
        let width = rng.between(2, 80);
        let test = |_| (rng.pick(&ops), low + i64::from(rng.between(0, width)), rng.percent(50));
        let tests: Vec<_> = (0..8).map(test).collect();
        let mut program =
            format!("int x; nat y; x := unif({low}, {});", low + i64::from(width) - 1);
        for (index, ((op, _), bound, is_else)) in tests.iter().enumerate() {
            let word = if *is_else && index > 0 { "else if" } else { "if" };
            program += &format!(" {word} (x {op} {bound}) {{ y := y + {} }}", 1 << index);
        }
        let y = |x: i64| {
            let (mut y, mut is_taken) = (0, false);
            for (index, ((_, holds), bound, is_else)) in tests.iter().enumerate() {
                is_taken &= is_else;
                if !is_taken && holds(&x, bound) {
                    (y, is_taken) = (y + (1 << index), true);
                }
            }
            y
        };
        let total: i64 = (low..low + i64::from(width)).map(|x| y(x) * y(x)).sum();
        assert_eq!(
            exact(&program, &format!("E=? [{width} * y * y]")).0,
            total.to_string(),
            "{program}"
        );
    }
}

/// The choices of a state draw the same moves, so their paths share the code that applies one.
#[test]
fn paths_that_meet_keep_their_own_moves_and_rewards() {
    const ROUNDS: usize = 30;
    const PLACES: usize = 11;
    for seed in seeds(12) {
        let mut rng = Rng(seed);
        let [steps, prizes] = [(); 2].map(|()| [(); 3].map(|()| rng.between(0, 6) as usize));
        let [rotates, remembers, is_wide, gambles] = [(); 4].map(|()| rng.percent(50));
        let either = |flag, text: &'static str| if flag { text } else { "skip" };
        let slip = if rotates {
            "{ m := (m + 1) % 3 } [1/2] { m := (m + 2) % 3 }"
        } else {
            "m := unif(0, 2)"
        };
        let arm = |m: usize| {
            format!(
                "{{ x := (x + {}) % {PLACES}; won := won + {} * (x % 3) }}",
                steps[m], prizes[m]
            )
        };
        let program = format!(
            "nat x; nat m; nat last; nat won; nat round; int wide;
            while (round < {ROUNDS} & wide >= 0) {{
                {{ m := 0 }} [] {{ {{ m := 1 }} [] {{ m := 2 }} }}
                {{ {slip} }} [1/4] {{ skip }}
                if (m = 0) {} else if (m = 1) {} else {}
                {}; {}; {};
                round := round + 1
            }}",
            arm(0),
            arm(1),
            arm(2),
            either(remembers, "if (m != last) { won := won + 2 }; last := m"),
            either(is_wide, "wide := x * 2^56"),
            either(gambles, "{ x := 0 } [1/8] { skip }"),
        );

        // Backward induction, by the place and the last move.
        let mut ahead = [[0.0_f64; 3]; PLACES];
        for _ in 0..ROUNDS {
            let moved = |x: usize, last: usize, m: usize| {
                let next = (x + steps[m]) % PLACES;
                let won = prizes[m] * (next % 3) + 2 * usize::from(remembers && m != last);
                let reset = if gambles { 0.125 } else { 0.0 };
                won as f64 + reset * ahead[0][m] + (1.0 - reset) * ahead[next][m]
            };
            let chosen = |x, last, m| {
                let all = (0..3).map(|other| moved(x, last, other)).sum::<f64>();
                let slipped = if rotates { (all - moved(x, last, m)) / 2.0 } else { all / 3.0 };
                0.75 * moved(x, last, m) + 0.25 * slipped
            };
            let best = |x, last| (0..3).map(|m| chosen(x, last, m)).fold(0.0, f64::max);
            ahead = std::array::from_fn(|x| std::array::from_fn(|last| best(x, last)));
        }
        // Without `cache`, which would keep whole fragments.
        let args = [
            "check",
            "prog.pgcl",
            "--json",
            "--prop",
            "Emax=? [won]",
            "--reductions",
            "straight,dead,ranges,reward",
        ];
        assert_encloses(
            &Sandbox::with_program(&program).run(&args).json()["results"][0],
            ahead[0][0],
        );
    }
}

/// A chain of 12,000 steps that does something else at step `at`, long after its states were first guessed.
fn chain(at: u32, event: &str) -> String {
    format!(
        "nat n; int wide; bool out; bool side;
        while (n < 12000 & !out) {{
            if (n = {at}) {{ {event} }}
            out := bernoulli(1 / (n + 2)^2);
            n := n + 1
        }}"
    )
}

#[test]
fn guesses_along_a_chain_change_nothing() {
    // The product of 1 - 1/k² over k = 2..n+1 telescopes.
    let survives = |n: u32| f64::from(n + 2) / f64::from(2 * n + 2);
    let whole = survives(12_000);
    for at in [5_555, 9_001] {
        for (event, value) in [
            ("skip", whole),
            ("wide := -(2^40) * n", whole),
            ("wide := 3^70", whole),
            ("{ side := true } [1/3] { skip }", whole),
            ("{ abort } [1/3] { skip }", whole * 2.0 / 3.0),
            ("{ n := 0 } [1/3] { skip }", {
                // From 0 again, which takes its first step at once.
                whole * 2.0 / 3.0 / (1.0 - survives(at) / 3.0)
            }),
            (
                "{ n := n + 100 } [1/2] { skip }",
                whole * (1.0 + survives(at) / survives(at + 100)) / 2.0,
            ),
            ("n := 12000", survives(at) * (1.0 - 12_002_f64.powi(-2))),
        ] {
            let program = chain(at, event);
            let property = "P=? [!out & (side | wide != 1)]";
            assert_encloses(&result(&program, property, &["--precision", "1e-9"]), value);
            let export = |options: &[&str]| {
                let sandbox = Sandbox::with_program(&program);
                let args = ["prog.pgcl", "-o", "m.drn", "--order", "breadth", "--prop", property];
                sandbox.run(&[&args[..], options].concat()).success();
                sandbox.read("m.drn").split_once("@model").unwrap().1.to_owned()
            };
            // Under a depth limit nothing is guessed.
            assert!(export(&[]) == export(&["--depth", "99999"]), "{event} at {at}");
        }
    }
}

#[test]
fn a_guessed_state_reports_its_error_only_when_it_is_due() {
    let program = chain(9_001, "wide := 1 / (n - 9001)");
    let check = |states: &str| {
        let args = ["check", "prog.pgcl", "--prop", "P=? [wide = 0]", "--max-states", states];
        Sandbox::with_program(&program).run(&args).stderr
    };
    assert!(!check("9000").contains("division"), "{}", check("9000"));
    assert!(check("9010").contains("division"), "{}", check("9010"));
}
