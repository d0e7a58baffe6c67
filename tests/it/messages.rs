//! What the user reads after a mistake, and the exit code.

use itertools::Itertools;

use crate::support::Sandbox;

/// The reports show their programs, so the snapshot need not repeat them.
macro_rules! snapshot {
    ($reports:expr) => {
        insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!($reports) })
    };
}

/// What goes to standard error, once the exit code is found to be `code`.
fn report(program: &str, args: &[&str], code: i32) -> String {
    let run = Sandbox::with_program(program).run(args);
    assert_eq!(run.code, code, "{program} {args:?}\n{}{}", run.stdout, run.stderr);
    assert!(code != 2 || run.stdout.is_empty(), "{program} {args:?}\n{}", run.stdout);
    run.stderr
}

fn programs(programs: &[&str]) -> String {
    programs.iter().map(|program| report(program, &["check", "prog.pgcl"], 2)).join("\n")
}

fn arguments(option: &str, values: &[&str]) -> String {
    let program = "int counter := 0; bool done;\n{ x := 1 } [bias] { x := 2 }";
    values.iter().map(|value| report(program, &["check", "prog.pgcl", option, value], 2)).join("\n")
}

#[test]
fn assignments() {
    snapshot!(programs(&[
        "y := 0\nx = 1",
        "int x = 1",
        "x += 2",
        "x++",
        "x ~ bernoulli(1/2)",
        "if (x := 1) { skip }",
        "x :=\ny := 1",
        "int x, y",
        "a[1] := 2",
        "var x := 1",
    ]));
}

#[test]
fn numbers_and_operators() {
    snapshot!(programs(&[
        "{ x := 1 } [0,5] { skip }",
        "x := bernoulli(0,5)",
        "x := 1,000",
        "x := 2y",
        "x := 2 (y + 1)",
        "x := 2 ** 3",
        "x := 2 × 3",
        "if (x =< 1) { skip }",
        "if (x = 1 and y = 2) { skip }",
        "observe(0 < x < 5)",
        "x := y > 0 ? 1 : 2",
        "x := “1”",
    ]));
}

#[test]
fn keywords_and_functions() {
    snapshot!(programs(&[
        "While (x < 1) { x := 1 }",
        "whlie (x < 1) { x := 1 }",
        "if (x = 1) { skip } elif (x = 2) { skip }",
        "if (x = 1) { skip }; else { skip }",
        "assume(x = 1)",
        "for (i := 0; i < 3; i++) { skip }",
        "while (x < 1) do x := 1 od",
        "nat while",
        "x := uniform(0, 1)",
        "x := sqrt(2)",
        "x := unif(6)",
        "x := x + unif(0, 1)",
    ]));
}

#[test]
fn braces_and_brackets() {
    snapshot!(programs(&[
        "while (x < 1) {\n    x := 1\n",
        "while (x < 1) {\n    if (x = 0) {\n        x := 1\n}\nx := 2\n",
        "if (x = 0) {\n    x := 1\nelse {\n    x := 2\n}\n",
        "x := 1\n}",
        "while (x < 1 {\n    x := 1\n}",
        "if (x = 1) x := 2",
        "x := 1 [1/2] x := 2",
        "{ x := 1 } [1/3] { x := 2 } [1/2] { x := 3 }",
        "{ x := 1 } { x := 2 }",
        "x := 1 /* and so on",
        "x := ;",
        "function f() { skip }\nx := 1",
        "if (x = 0) { ?Pr[x] }",
        "@property P=? [true]",
    ]));
}

#[test]
fn names_and_types() {
    snapshot!(programs(&[
        "while (1) { skip }",
        "while (True) { skip }",
        "b := true; if (b) { skip }",
        "int x := 1/2",
        "nat x := -1",
        "x := 0\nnat y\nint y",
        "const k := 1\nk := 2",
        "const a := b + 1\nconst b := a\nx := a",
        "nparam n; x := n",
        "rparam p; x := p",
        "{ x := 1 } [min(p, 1)] { skip }",
    ]));
}

#[test]
fn refusals() {
    snapshot!(programs(&[
        "x := iid(logdist(1/2), 2)",
        "x := unif_c(0, 1)",
        "x := sample_pgf(1 / (2 - x), x)",
        "x := iid(1 / (2 - x), 3)",
    ]));
}

#[test]
fn arrays_and_tables() {
    snapshot!(programs(&[
        "const t := [[1, 2], [3], [4, 5]]\nx := t[0][0]",
        "const t := [1, 2]\nt[0] := 3",
        "int a[2]\nx := a + 1",
        "int a[2]\nx := a[0][1]",
        "int g[2][2]\nx := g[0]",
        "int a[2] := [1, 2, 3]",
        "int a[2]\na := unif(0, 1)",
        "int n := 3\nint a[n]",
        "int a[N]",
        "int a[1/2]",
        "int a[1000][1000]",
        "x := len(3)",
        "x := categorical([[1, 0], [0, 1]])",
        "rparam p\nconst t := [p, 1]\nx := t[0]",
        "a, b := 1",
        "a, a := 1, 2",
    ]));
}

#[test]
fn ranges() {
    snapshot!(programs(&[
        "for i = 1 to 3 { skip }",
        "for i in range(3) { skip }",
        "for i in 1..5/2 { skip }",
        "for i in 1..3 { i := 0 }",
        "x := sum(i in 1..3, i)",
        "int a[2]\nx := sum(a)",
        "x := product(i in 1..3: i)",
        "x := all(i in 1..3: i)",
        "x := sum(i in 1..10^30: i)",
        "int a[999]\nfor i in 0..998 { for j in 0..998 { a[i] := a[j] } }",
    ]));
}

#[test]
fn functions_and_arms() {
    snapshot!(programs(&[
        "fun f(int n) { r := g(n); return r }\nfun g(int n) { return f(n) }\nx := f(1)",
        "fun f(int n) { return n }\nx := f(1, 2)",
        "fun f(int n) { return n }\nx := f(1) + 1",
        "fun twice(int n) { return n }\nx := twise(1)",
        "fun f(int n) { return n }\nf(1)",
        "fun f(n) { return n }",
        "fun f(int n) { n := 1 }",
        "fun f(int n) { if (n = 0) { return 1 } return 2 }",
        "fun f(int n) { const k := 1; return k }",
        "int a[2]\nfun f() { return a[0] }\nx := f()",
        "choose { [go] x = 0 { skip } }",
        "choose { x := 1 }",
        "x := 1 + choose(0, 1)",
    ]));
}

#[test]
fn properties() {
    snapshot!(arguments(
        "--prop",
        &[
            "E=? [countr]",
            "E=? [steps]",
            "E=? [bias]",
            "P=? [x]",
            "Rewardmax=? [x]",
            "Varmax=? [x]",
            "Cov=? [x]",
            "E=? [x, counter]",
            "P=? [x > 0,5]",
            "P>=0,5 [done]",
            "P>=x [done]",
            "P=0.5 [done]",
            "P=? [done",
            "x > 1",
        ]
    ));
}

#[test]
fn properties_in_the_language_of_prism() {
    snapshot!(arguments(
        "--prop",
        &[
            "P=? [F x=1]",
            "P=? [F (x=1)]",
            r#"Pmax=? [F "done"]"#,
            r#"P=? ["goal"]"#,
            "P>=0.9 [F<=10 x=1 | done]",
            "P=? [F[2,5] done]",
            "P=? [true U x=1]",
            "P=? [G x<3]",
            r#"R=? [F "done"]"#,
            r#"R{"energy"}min=? [F x=1]"#,
            "Rmax=? [C<=20]",
            "R=? [C]",
        ]
    ));
}

#[test]
fn constants() {
    snapshot!(arguments(
        "--const",
        &[
            "bais=1/2",
            "bias=0,5",
            "bias",
            "bias=1/2 x=1",
            "bias=x",
            "bias=1/0",
            "counter=1/2",
            "done=2",
            "x=1,x=2"
        ]
    ));
}

#[test]
fn command_line() {
    let program = "{ x := 1 } [p] { skip }";
    let reports = [
        &["chekc", "prog.pgcl"][..],
        &["check", "missing.pgcl"],
        &["missing.pgcl"],
        &["check", "."],
        &["prog.pgcl", "--const", "p=1/2", "-o", "model.txt"],
        &["prog.pgcl"],
    ];
    snapshot!(reports.iter().map(|args| report(program, args, 2)).join("\n"));
}

#[test]
fn warnings_and_notes() {
    let reports = [
        "counter := 1; x := countr",
        "nat n; x := n",
        "n := 2; fun f() { return n } x := f()",
        "// x := 1",
        "x := 1\n!Print\n!Print\n!Plot[x, \\infty]\n?Opt[x = 1, x, MAX]",
    ];
    snapshot!(reports.iter().map(|program| report(program, &["check", "prog.pgcl"], 0)).join("\n"));
    assert_eq!(report("nat n; x := n", &["check", "prog.pgcl", "--const", "n=1"], 0), "");
}

#[test]
fn a_parameter_that_looks_like_a_misspelt_variable_draws_a_warning() {
    let warning =
        |program: &str| report(program, &["check", "prog.pgcl", "--prop", "P=? [x = 1]"], 0);
    let body = "chance := 1/2; { x := 1 } [chanse] { skip }";
    assert!(warning(body).contains("did you mean `chance`?"));
    assert_eq!(warning(&format!("rparam chanse; {body}")), "");
}

#[test]
fn a_property_without_its_flag_gets_the_flag() {
    let report = report("x := 1", &["check", "prog.pgcl", "P=? [x = 1]"], 2);
    assert!(report.contains("write `--prop 'P=? [x = 1]'`"), "{report}");
}

#[test]
fn a_threshold_in_per_cent_draws_a_warning() {
    let report = report("x := 1", &["check", "prog.pgcl", "--prop", "P>=95 [x = 1]"], 1);
    assert!(report.contains("a probability is at most 1, but the threshold is 95"), "{report}");
}

#[test]
fn warnings_do_not_flood() {
    let program = (0..100).map(|i| format!("x := input{i}")).join("\n");
    let report = report(&program, &["check", "prog.pgcl"], 0);
    assert!(
        report.matches("never assigned").count() == 10 && report.contains("90 more"),
        "{report}"
    );
}

#[test]
fn run_time_errors() {
    let reports = [
        "y := unif(0, 2)\nx := 1 / y",
        "y := unif(0, 2)\nx := 5 % y",
        "y := unif(1, 2)\nx := 2 ^ (1 / y)",
        "y := unif(1, 2)\n{ x := 1 } [y] { skip }",
        "x := 1 : 1/2 + 2 : 1/3",
        "int x\ny := unif(1, 2)\nx := 1 / y",
        "nat x\nint y := unif(0, 1)\nx := y - 1",
        "bool x\ny := unif(1, 2)\nx := y",
        "y := unif(0, 1)\nx := unif(1, y)",
        "y := 1/2\nx := unif(y, 3)",
        "y := 1/2\nloop(y) { x := x + 1 }",
        "x := binomial(-1, 1/2)",
        "int a[3]\ny := unif(0, 3)\nx := a[y]",
        "const t := [1, 2]\nfor i in 0..99 { x := x + t[i] }",
        "const t := [[0.5, 0.5],\n            [0.7, 0.2]]\ny := unif(0, 1)\nx := categorical(t[y])",
        "x := categorical([0.5, 0.6])",
        "nat a[2]\ny := unif(0, 1)\na[y] := unif(-1, 0)\nx := a[0]",
        "y := unif(0, 2)\nchoose { y = 0 -> { x := 1 } y = 1 -> { x := 2 } }",
    ];
    let args = ["check", "prog.pgcl", "--prop", "E=? [x]"];
    snapshot!(reports.iter().map(|program| report(program, &args, 2)).join("\n"));
}
