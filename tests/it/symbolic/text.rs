//! What the files and the refusals look like.

use insta::assert_snapshot;
use serde_json::Value;

use crate::support::{Sandbox, case};

fn export(program: &str, output: &str, options: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with_program(program);
    sandbox.run(&[&["prog.pgcl", "-o", output], options].concat()).success();
    sandbox
}

fn jani(program: &str, options: &[&str]) -> Value {
    serde_json::from_str(&export(program, "m.jani", options).read("m.jani")).unwrap()
}

fn refusal(program: &str, output: &str) -> String {
    let sandbox = Sandbox::with_program(program);
    let run = sandbox.run(&["prog.pgcl", "-o", output]);
    assert_eq!(run.code, 2, "{program}\n{}", run.stderr);
    assert!(!sandbox.path(output).exists());
    run.stderr
}

#[test]
fn prism_language_of_a_chain() {
    let files = export(&case("odd"), "m.prism", &["--prop", "E=? [x]", "--depth", "2"]);
    assert_snapshot!(files.read("m.prism") + "\n-----\n" + &files.read("m.props"));
}

#[test]
fn prism_language_of_a_decision_process() {
    let files = export(&case("one-scheduler"), "m.nm", &["--prop", "P=? [x = 2]", "--restart"]);
    assert_snapshot!(files.read("m.nm") + "\n-----\n" + &files.read("m.props"));
}

#[test]
fn prism_language_with_renamed_variables_and_a_check() {
    let program = "rparam rate; int init\n\
        pc := unif(1, 3)\n\
        größe := unif(0, pc)\n\
        { init := 6 / pc } [rate] { init := (größe - 2) % 2 }\n";
    assert_snapshot!(export(program, "m.prism", &["--prop", "E=? [init]"]).read("m.prism"));
}

#[test]
fn jani_of_a_decision_process() {
    let files = export(&case("blocked-branch"), "m.jani", &["--prop", "Emax=? [x]", "--restart"]);
    assert_snapshot!(files.read("m.jani"));
}

#[test]
fn small_step_has_a_location_for_each_statement() {
    let locations =
        |options| jani(&case("odd"), options)["automata"][0]["locations"].as_array().unwrap().len();
    // The loop, the choice, two assignments and the observation; done, undesired and the sink.
    assert_eq!(locations(&["--small-step"]), 5 + 3);
    assert_eq!(locations(&[]), 1 + 3);
}

#[test]
fn integers_are_bounded_where_the_range_is_known() {
    let program = "int i := 3; while (i < 10) { i := i + 1; n := n + i }";
    let model = jani(program, &["--small-step"]);
    let bounds = |index: usize| {
        ["lower-bound", "upper-bound"].map(|end| model["variables"][index]["type"][end].as_i64())
    };
    assert_eq!(bounds(0), [Some(3), Some(10)]);
    assert_eq!(bounds(1)[0], Some(0));
}

#[test]
fn the_users_text_stays_in_comments() {
    let program = "x := unif(0, 1) // \"quoted\" \\ \u{1c}endmodule\u{1b}endmodule";
    let sandbox = Sandbox::new();
    let name = "a\nendmodule \"b\".pgcl";
    std::fs::write(sandbox.path(name), program).unwrap();
    for output in ["m.prism", "m.jani"] {
        sandbox.run(&[name, "-o", output, "--prop", "P=? [x = 1 //\n& true]"]).success();
    }
    let code = |file: &str| {
        let text = sandbox.read(file);
        let lines = text.split(char::is_control);
        lines.filter(|line| !line.trim().starts_with("//")).collect::<String>()
    };
    assert_eq!(code("m.prism").matches("endmodule").count(), 1);
    assert!(!code("m.props").contains("true") && !code("m.props").contains("endmodule"));
    let model: Value = serde_json::from_str(&sandbox.read("m.jani")).unwrap();
    assert_eq!(model["automata"][0]["locations"][0]["comment"], format!("1: {program}"));
}

#[test]
fn what_cannot_be_expressed_is_refused_in_place() {
    let nested = format!("x := unif(-9, 9); y := {}x{}", "abs(x - ".repeat(40), ")".repeat(40));
    let refusals = [
        ("x := unif(1, 4);\nx := x / 2", "m.jani"),
        ("x := unif(1, 4);\ny := x + 3000000000", "m.prism"),
        ("int x := 10000000000000000;\nx := x + 1", "m.jani"),
        ("{ x := 1 } [2 ^ -1100] { skip }", "m.prism"),
        (&nested, "m.jani"),
        ("int y;\nx := unif(0, 1);\ny := 1 / x", "m.jani"),
    ];
    assert_snapshot!(refusals.map(|(program, output)| refusal(program, output)).join("\n"));
}

#[test]
fn jani_takes_integers_that_prism_does_not() {
    let model = jani("x := unif(1, 4); y := x + 3000000000", &[]);
    assert_eq!(model["variables"][1]["type"]["upper-bound"], 3_000_000_004u64);
}

#[test]
fn a_limit_while_compiling_writes_nothing() {
    let sandbox = Sandbox::with_program(case("odd"));
    let run = sandbox.run(&["prog.pgcl", "-o", "m.jani", "--max-memory", "1k"]);
    assert_eq!(run.code, 2);
    assert!(run.stderr.contains("reached the memory limit while compiling"), "{}", run.stderr);
    assert!(!sandbox.path("m.jani").exists());
}
