//! On random programs, no reduction changes a value or an error, and each is put to the test.

use itertools::Itertools;
use pgcl_export::Reductions;

use crate::random::ast::{Program, whole};
use crate::random::judge::{check, ensure, run_check, texts};
use crate::random::{
    Reading, Shape, for_each, generate, generate_names, generate_network, generate_scores,
    generate_urn, interpret,
};

use crate::support::Sandbox;

const SIGNED: Shape = Shape { signed: true, ..Shape::FINITE };
const COUNTING: Shape = Shape { counting: true, ..Shape::FINITE };

/// Odd seeds give queries of either sign.
fn either_sign(seed: u64, shape: Shape) -> Shape {
    Shape { signed: seed % 2 == 1, ..shape }
}

fn general(seed: u64) -> Program {
    generate(seed, Shape::FINITE)
}

fn counting(seed: u64) -> Program {
    generate(seed, COUNTING)
}

fn network(seed: u64) -> Program {
    generate_network(seed, either_sign(seed, Shape::FINITE))
}

fn scores(seed: u64) -> Program {
    generate_scores(seed, either_sign(seed, Shape::FINITE), Reading::ALL)
}

fn endless_scores(seed: u64) -> Program {
    generate_scores(seed, either_sign(seed, Shape::UNBOUNDED), Reading::ALL)
}

fn urn(seed: u64) -> Program {
    generate_urn(seed, Shape::FINITE)
}

fn names(seed: u64) -> Program {
    generate_names(seed, Shape::FINITE)
}

fn any_finite(seed: u64) -> Program {
    [general, counting, network, network, scores, urn, names][seed as usize % 7](seed)
}

fn all() -> String {
    Reductions::names().join(",")
}

/// Compares each of `selections` with `--small-step`, and with the interpreter. Returns what
/// `--verbose` printed.
fn keeps_values(program: &Program, selections: &[&str], states: &str) -> Result<String, String> {
    let (meaning, queries) = (interpret(program, &[]), program.queries());
    // Counters grow by small steps, so no run that the interpreter cut is worth more.
    let truths = queries.iter().map(|it| meaning.truth_assuming(it, Some(whole(1_000_000_000))));
    let truths = truths.collect_vec();
    let run = |options: &[&str]| {
        check(program, &texts(&queries), &[&["--exact", "--max-states", states], options].concat())
    };
    let plain = run(&["--small-step"])?;
    let mut log = String::new();
    for reductions in selections {
        let reduced = run(&["--reductions", reductions, "--verbose"])?;
        for ((plain, answer), truth) in plain.results.iter().zip(&reduced.results).zip(&truths) {
            plain.is_sound(truth)?;
            answer.is_sound(truth).map_err(|why| format!("{reductions}: {why}"))?;
            let agrees = match plain.complete && plain.assumes.is_none() {
                true => (&answer.exact, answer.undefined) == (&plain.exact, plain.undefined),
                false => answer.overlaps(plain),
            };
            ensure!(agrees, "{reductions}: {answer:?}\nsmall-step: {plain:?}");
        }
        log += &reduced.stderr;
    }
    Ok(log)
}

/// What `--verbose` says of `count` programs, whose values these `reductions` have to keep.
fn logs(reductions: &str, count: u64, generate: impl Fn(u64) -> Program) -> Vec<String> {
    let mut logs = Vec::new();
    for_each(count, generate, |it| {
        keeps_values(it, &[reductions], "3000").map(|log| logs.push(log))
    });
    logs
}

fn programs_with(logs: &[String], start: &str, text: &str) -> usize {
    let is_it = |line: &str| line.contains(start) && line.contains(text);
    let programs = logs.iter().filter(|log| log.lines().any(is_it)).count();
    println!("{programs:4} of {}: {start} {text}", logs.len());
    programs
}

/// Runs the reduction `name` alone on `count` programs. It has to fire in two at least, and to
/// refuse as often for each of the `reasons`.
fn put_to_the_test(name: &str, count: u64, generate: impl Fn(u64) -> Program, reasons: &[&str]) {
    let (logs, refused) = (logs(name, count, generate), format!("reduction {name} refused:"));
    let mut counts = vec![programs_with(&logs, &format!("reduction {name}:"), "")];
    counts.extend(reasons.iter().map(|reason| programs_with(&logs, &refused, reason)));
    assert!(counts.iter().all(|&programs| programs >= 2), "too few: {counts:?}");
}

#[test]
fn all_and_each_alone_give_the_fractions_of_none() {
    let all = all();
    let selections = all.split(',').chain([&*all]).collect_vec();
    for_each(5, any_finite, |program| keeps_values(program, &selections, "100000").map(drop));
}

#[test]
fn all_together() {
    for_each(60, any_finite, |program| keeps_values(program, &[&all()], "3000").map(drop));
}

#[test]
fn all_together_on_infinite_programs() {
    for_each(15, endless_scores, |program| keeps_values(program, &[&all()], "1000").map(drop));
}

/// `slice` alone may drop an error. Each query is asked by itself, as the first error ends a run.
#[test]
fn errors_neither_appear_nor_vanish() {
    let faulty = |seed| {
        let shape = either_sign(seed, Shape { faulty: true, ..Shape::FINITE });
        if seed % 3 == 0 {
            generate_scores(seed, shape, Reading::ALL)
        } else {
            generate_network(seed, shape)
        }
    };
    let unsliced = Reductions::names().filter(|&name| name != "slice").join(",");
    let mut codes = Vec::new();
    for_each(30, faulty, |program| {
        let queries = program.queries();
        for query in [&queries[0], &queries[queries.len() - 1]] {
            let run = |options: &[&str]| {
                let run = run_check(program, &[query.text()], &[&["--exact"], options].concat());
                let exact = (run.code == 0).then(|| run.json()["results"][0]["exact"].clone());
                (run.code, exact)
            };
            let (plain, reduced) = (run(&["--small-step"]), run(&["--reductions", &unsliced]));
            ensure!(plain == reduced, "{}: {reduced:?}, but small-step {plain:?}", query.text());
            ensure!(plain.0 == 2 || run(&[]) == plain, "{} differs with `slice`", query.text());
            codes.push(plain.0);
        }
        Ok(())
    });
    let errors = codes.iter().filter(|&&code| code == 2).count();
    assert!((codes.len() / 10..codes.len() * 9 / 10).contains(&errors), "{errors} errors");
}

#[test]
fn dead_alone() {
    put_to_the_test("dead", 25, general, &[]);
}

#[test]
fn slice_alone() {
    put_to_the_test("slice", 25, general, &["a loop or an observation reads"]);
}

#[test]
fn straight_alone() {
    put_to_the_test("straight", 25, general, &[]);
}

#[test]
fn cache_alone() {
    put_to_the_test("cache", 25, general, &[]);
}

#[test]
fn ranges_alone() {
    put_to_the_test("ranges", 25, general, &[]);
}

#[test]
fn cap_alone() {
    let reasons = ["other than in comparisons with constants", "can both grow and fall"];
    put_to_the_test("cap", 30, counting, &reasons);
    let generate = |seed| generate_scores(seed, SIGNED, &[Reading::Threshold, Reading::Remainder]);
    put_to_the_test("cap", 30, generate, &reasons);
}

#[test]
fn reward_alone() {
    let reasons =
        ["is read by the program", "is not linear", "could guide a scheduler", "is set afresh"];
    let readings = &[Reading::Linear, Reading::Linear, Reading::Remainder];
    let generate = |seed| generate_scores(seed, either_sign(seed, Shape::FINITE), readings);
    put_to_the_test("reward", 60, generate, &reasons);
}

#[test]
fn schedule_alone() {
    put_to_the_test("schedule", 25, network, &["nondeterministic choice", "may not terminate"]);
}

/// `straight` clears the graph of the idle steps between two `if`s.
#[test]
fn schedule_with_its_rewritings() {
    let logs = logs("schedule,straight", 60, network);
    for text in ["that exclude one another", "a variable for each use", "apart", "after splitting"]
    {
        assert!(programs_with(&logs, "reduction schedule:", text) >= 2, "{text}");
    }
}

#[test]
fn classes_alone() {
    put_to_the_test("classes", 40, network, &["other than in comparisons"]);
}

#[test]
fn classes_between_thresholds() {
    for reductions in ["classes,straight,dead", "classes,straight,dead,cache"] {
        let logs = logs(reductions, 25, urn);
        assert!(programs_with(&logs, "reduction classes:", "between two thresholds") >= 5);
        assert!(programs_with(&logs, "reduction classes refused:", "a threshold changes") >= 2);
    }
}

/// Pólya's urn has each number of red draws equally often. Its balls are counted in millions here.
#[test]
fn a_draw_from_an_urn_costs_its_colours() {
    let urn = "nat red := 10^6; nat blue := 10^6;
        loop(40) { ball := unif(1, red + blue); if (ball <= red) { red := red + 10^6 } else { blue := blue + 10^6 } }";
    let args = ["check", "prog.pgcl", "--prop", "P=? [red = 7 * 10^6]", "--exact"];
    let run = Sandbox::with_program(urn).run(&args).success();
    assert!(run.stdout.contains("exactly 1/41"), "{}", run.stdout);

    let emptied =
        "nat red := 9; while (true) { ball := unif(1, red); if (ball <= red) { red := red - 1 } }";
    assert!(stderr(emptied, &args[..5]).contains("`unif(1, 0)` is empty"));
}

#[test]
fn symmetry_alone() {
    put_to_the_test("symmetry", 20, names, &["not only compared"]);
}

#[test]
fn symmetry_with_the_others() {
    assert!(programs_with(&logs(&all(), 20, names), "reduction symmetry:", "") >= 5);
}

const BIRTHDAYS: &str = "nat born[7]; bool shared;
    for i in 0..6 { born[i] := unif(1, 365) }
    shared := any(i in 0..6: any(j in i + 1..6: born[i] = born[j]))";

#[test]
fn birthdays_cost_the_ways_to_share_them() {
    let apart =
        (359..365).map(|free| whole(free) / whole(365)).product::<num_rational::BigRational>();
    let args = ["check", "prog.pgcl", "--prop", "P=? [!shared]", "--exact", "--max-states", "2000"];
    let run = Sandbox::with_program(BIRTHDAYS).run(&args).success();
    assert!(run.stdout.contains(&format!("exactly {apart}")), "{}", run.stdout);
}

#[test]
fn only_a_file_of_states_has_one_name_for_many() {
    let sandbox = Sandbox::with_program(BIRTHDAYS);
    for (file, is_renamed) in [("m.drn", true), ("m.prism", false)] {
        let run = sandbox.run(&["prog.pgcl", "--prop", "P=? [shared]", "-o", file, "-v"]).success();
        assert_eq!(run.stderr.contains("reduction symmetry:"), is_renamed, "{}", run.stderr);
        assert_eq!(sandbox.read(file).contains("born_0_class"), is_renamed);
    }
}

#[test]
fn remainder_alone() {
    let generate = |seed| generate_scores(seed, SIGNED, &[Reading::Remainder]);
    put_to_the_test("remainder", 20, generate, &["more than a remainder"]);
}

#[test]
fn difference_alone() {
    let reasons = ["other than through their differences", "not set afresh together", "can fall"];
    let generate = |seed| generate_scores(seed, SIGNED, &[Reading::Difference]);
    put_to_the_test("difference", 100, generate, &reasons);
}

#[test]
fn dead_end_alone() {
    put_to_the_test("dead-end", 25, endless_scores, &["no run is seen to be trapped"]);
}

const WIDE: &str = "x := unif(1, 300)\ny := unif(1, 20)\nwhile (x * y > z) { z := z + 1 }";

fn stderr(program: &str, args: &[&str]) -> String {
    Sandbox::with_program(program).run(args).stderr
}

#[test]
fn a_long_program_keeps_its_order_only_if_it_is_narrow() {
    let flips = "c := bernoulli(1/2); if (c = 1) { x := !x }\n".repeat(1000);
    let late = "a := unif(0, 7); b := unif(0, 7);";
    for (start, end, finding) in
        [("", "", "schedule refused: few values"), (late, "observe(a < b)", "schedule: reorders")]
    {
        let sandbox = Sandbox::with_program(format!("bool x; {start}{flips}{end}"));
        let run = sandbox.run(&["check", "prog.pgcl", "--prop", "P=? [x]", "--exact", "-v"]);
        assert!(run.stderr.contains(finding), "{}", run.stderr);
        assert!(run.stdout.contains("exactly 1/2"), "{}", run.stdout);
    }
}

#[test]
fn a_limit_names_the_variables_of_a_large_model() {
    let args = ["prog.pgcl", "--prop", "P=? [z * z > x]", "--max-states", "60000"];
    for command in [&["check"][..], &["export", "-o", "m.dot"]] {
        let note = stderr(WIDE, &[command, &args].concat());
        for text in ["note: about ", "stand at line 3, and differ in `x` (", "`y` (20 values)"] {
            assert!(note.contains(text), "{note}");
        }
    }
}

#[test]
fn verbose_names_the_variables_of_a_large_model() {
    let args = ["check", "prog.pgcl", "--prop", "P=? [z * z > x]", "--depth", "12"];
    assert_eq!(stderr(WIDE, &args), "");
    let log = stderr(WIDE, &[&args[..], &["--verbose", "--step", "55000"]].concat());
    assert!(log.contains("size: about ") && log.contains("`y` (20 values)"), "{log}");
}

#[test]
fn exports_rename_what_a_reduction_has_changed() {
    let program = "h := unif(1, 20); while (abs(a - b) < 2) { { a := a + 1 } [1/2] { b := b + 1 }; d := d + 1 }";
    let sandbox = Sandbox::with_program(program);
    sandbox
        .run(&["prog.pgcl", "--prop", "P=? [a > b & d % 7 = 2 & h = 1]", "-o", "m.tra"])
        .success();
    let states = sandbox.read("m.sta");
    for name in ["h_class", "a_shifted", "b_shifted", "d_mod"] {
        assert!(states.contains(name), "{states}");
    }
}

#[test]
fn an_error_shows_no_value_that_a_reduction_has_changed() {
    let note = |program, property| stderr(program, &["check", "prog.pgcl", "--prop", property]);
    let error = note("k := 2; x := 8; loop(9) { x := x + 1 }; y := 1 / (x % 3 - k)", "E=? [y]");
    assert!(error.contains("reached with k = 2\n") && !error.contains("x = "), "{error}");
    let error = note("x := geometric(1/2); x := x + 5; y := x + 1 / k; k := 1", "E=? [y]");
    assert!(error.contains("reached with k = 0\n") && !error.contains("x = "), "{error}");
}
