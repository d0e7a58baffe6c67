//! Each limit gives a quick and clear end. The binary runs under a cap on memory and on processor
//! time, so a limit that does not hold shows as a process killed by a signal.

use std::io::Read;
use std::process::{Command, Stdio};

use itertools::Itertools;
use pgcl_export::{Program, Source};

use crate::support::{Run, Sandbox};

fn capped(sandbox: &Sandbox, args: &[&str]) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -v 2000000; ulimit -t 30; exec "$0" "$@""#]);
    command.arg(env!("CARGO_BIN_EXE_pgcl-export")).args(args).current_dir(sandbox.path("."));
    command
}

fn check(program: &str, options: &[&str]) -> Run {
    let args = [&["check", "prog.pgcl", "--json"], options].concat();
    capped(&Sandbox::with_program(program), &args).output().unwrap().into()
}

#[track_caller]
fn refused(program: &str, message: &str) {
    let run = check(program, &["--prop", "E=? [x]"]);
    assert!(run.code == 2 && run.stderr.contains(message), "{}: {:.2000}", run.code, run.stderr);
    assert!(run.stderr.len() < 2000, "{:.2000}", run.stderr);
}

#[track_caller]
fn computes(program: &str, value: usize) {
    let run = check(program, &["--exact", "--prop", "E=? [x]"]).success();
    assert_eq!(run.json()["results"][0]["exact"], value.to_string());
}

/// Why a threshold that no partial model can decide was left open.
#[track_caller]
fn stopped(program: &str, options: &[&str]) -> serde_json::Value {
    let run = check(program, &[&["--prop", "P>=0.5 [x >= 0]"], options].concat());
    assert_eq!(run.code, 3, "{}{}", run.stdout, run.stderr);
    run.json()["results"][0]["stopped"].take()
}

fn nested(open: &str, inner: &str, close: &str, levels: usize) -> String {
    [open.repeat(levels), inner.to_owned(), close.repeat(levels)].concat()
}

const TOO_DEEP: &str = "deeper than the limit of 1000 levels";

#[test]
fn file_size() {
    refused(&" ".repeat(Source::MAX_BYTES + 1), "passes the limit of 16 MiB");
}

#[test]
fn an_endless_file() {
    let sandbox = Sandbox::new();
    let named: Run = capped(&sandbox, &["check", "/dev/zero"]).output().unwrap().into();
    let zeros = std::fs::File::open("/dev/zero").unwrap();
    let piped: Run = capped(&sandbox, &["check", "-"]).stdin(zeros).output().unwrap().into();
    for run in [named, piped] {
        assert!(run.code == 2 && run.stderr.contains("limit of 16 MiB"), "{}", run.stderr);
    }
}

#[test]
fn tokens() {
    refused(&";".repeat(3_000_001), "passes the limit of 3000000 tokens");
    refused(&"#\n".repeat(3_000_001), "passes the limit of 3000000 tokens");
}

#[test]
fn many_open_comments() {
    refused(&"/* ".repeat(1_000_000), "never closed");
}

#[test]
fn nested_blocks() {
    computes(&nested("if (x = 0) {", "x := 1", "}", 1000), 1);
    refused(&nested("if (x = 0) {", "x := 1", "}", 1001), TOO_DEEP);
    refused(&"{".repeat(1_000_000), TOO_DEEP);
}

#[test]
fn nested_expressions() {
    computes(&format!("y := unif(1, 1); x := {}", nested("abs(", "y", ")", 1000)), 1);
    refused(&format!("x := {}", nested("(", "1", ")", 1001)), TOO_DEEP);
    refused(&format!("x := {}", nested("iid(", "unif(0, 1)", ", 1)", 1001)), TOO_DEEP);
    for link in ["-", "1 ^ ", "1 - ", "1 + 1 - ", "!"] {
        refused(&format!("x := {}1", link.repeat(20_000)), TOO_DEEP);
    }
    let run = check("x := 1", &["--prop", &format!("E=? [{}x]", "-".repeat(20_000))]);
    assert!(run.code == 2 && run.stderr.contains(TOO_DEEP), "{}", run.stderr);
}

#[test]
fn the_deepest_program_is_read_on_a_small_stack() {
    let sum = nested("1 + (", "x", ")", 499);
    let text = nested("loop(1) {", &format!("x := {sum}"), "}", 1000);
    let read = || Program::parse(Source::new("deep", text), &[]).map(drop);
    let thread = std::thread::Builder::new().stack_size(512 << 10).spawn(read).unwrap();
    thread.join().unwrap().unwrap();
}

#[test]
fn long_chains_are_not_nesting() {
    computes(&format!("y := unif(1, 1); x := {}y", "y + ".repeat(9_999)), 10_000);
    computes(&format!("x := [{}true | 1 / x = 1]", "x = 1 | ".repeat(5_000)), 1);
    let arms = (1..=3_000).map(|n| format!("if (y = {n}) {{ x := {n} }}")).join(" else ");
    computes(&format!("y := 3000; {arms}"), 3_000);
}

#[test]
fn many_loops_in_a_row() {
    // Beyond the cap on time, if an analysis passes over the whole program once for each loop.
    computes(&format!("{}x := y", "y := 0; loop(2) { y := y + 1 }\n".repeat(3_000)), 2);
}

#[test]
fn many_loops_inside_one_another() {
    computes(&nested("loop(1) {", "x := x + 1", "}", 250), 1);
}

#[test]
fn steps_times_variables() {
    let program = (0..50_000).map(|i| format!("x{i} := 1")).join("\n");
    refused(&program, "100000 steps times 50000 variables pass the limit of 4294967296");
}

#[test]
fn constants_that_grow_when_written_out() {
    let chain = |count: usize, body: fn(usize) -> String| {
        let constants = (0..count).map(|i| format!("const c{} := {}", i + 1, body(i))).join("\n");
        format!("const c0 := x\n{constants}\nx := c{count}")
    };
    refused(&chain(60, |i| format!("c{i} + c{i}")), "pass the limit of 1000000 terms");
    refused(&chain(5_000, |i| format!("c{i}")), TOO_DEEP);
}

#[test]
fn the_size_of_one_number() {
    for program in [
        "x := 2 ^ (10 ^ 12)",
        "int x := 2 ^ (10 ^ 12)",
        "y := unif(1, 2); x := (y / 3) ^ (10 ^ 12)",
        "x := 1e1000000000000",
        "x := 2; while (x > 0) { x := x * x }",
    ] {
        refused(program, "passes the limit of 1048576 bits");
    }
    computes("x := 2 ^ 1000000 % 5", 1);
}

#[test]
fn the_size_of_all_numbers_in_a_text() {
    refused(&"x := 1e300000\n".repeat(1000), "pass the limit of 16777216 bits in all");
    let initialisers = (0..1000).map(|i| format!("int x{i} := 2 ^ 1000000")).join("\n");
    refused(&initialisers, "pass the limit of 1000000 terms");
}

#[test]
fn the_width_of_one_unif() {
    refused("x := unif(0, 10 ^ 12)", "limit of 67108864");
    refused("y := unif(12, 13); x := unif(0, 10 ^ y)", "limit of 67108864");
}

const ENDLESS: &str = "x := 1; while (x * x != 2) { x := x + 1 }";

#[test]
fn time_ends_a_deterministic_endless_loop() {
    assert_eq!(stopped(ENDLESS, &["--timeout", "0.3"]), "time");
    assert_eq!(stopped("loop(10 ^ 12) { x := (x * x + 1) % 7 }", &["--timeout", "0.3"]), "time");
}

#[test]
fn time_ends_a_single_wide_step() {
    let program = "a := unif(1, 9999); b := unif(1, 9999); c := unif(1, 9999); x := a * b % c - 10";
    assert_eq!(stopped(program, &["--timeout", "0.3"]), "time");
}

#[test]
fn memory_ends_a_run_of_large_numbers() {
    let program = "x := 2 ^ 500000; while (floor(x / 2) = x / 2) { x := x + 2 }";
    assert_eq!(stopped(program, &["--max-memory", "100M"]), "memory");
}

#[test]
fn the_state_limit_ends_an_endless_loop() {
    assert_eq!(stopped(ENDLESS, &["--max-states", "1000"]), "states");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    // The distribution is longer than a pipe holds, so a write comes after the pipe is closed.
    let sandbox = Sandbox::with_program("x := unif(1, 3000)");
    let mut command = capped(&sandbox, &["check", "prog.pgcl", "--json", "--dist", "x"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.code, run.stderr.as_str()), (0, ""));
}

#[test]
fn a_full_disk_under_the_results_is_an_error() {
    let sandbox = Sandbox::with_program("x := 1");
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let run: Run = capped(&sandbox, &["check", "prog.pgcl"]).stdout(full).output().unwrap().into();
    assert!(run.code == 2 && run.stderr.contains("No space left"), "{}: {}", run.code, run.stderr);
}
