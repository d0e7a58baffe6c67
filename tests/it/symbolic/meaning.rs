//! Operators, draws, names and failures mean in Storm what they mean in the program.

use itertools::Itertools;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::{ENDINGS, Exports, conditional, fraction};
use crate::support::case;
use crate::tools::{Job, assert_close, storm};

type Meaning = fn(i64, i64) -> i64;

/// Expressions in `x` and `y` from -7 to 7 and the `nat`s `m = x + 7` and `n = y + 7`.
const OPERATORS: [(&str, Meaning); 23] = [
    ("x % 3", |x, _| x.mod_floor(&3)),
    ("x % -3", |x, _| x.mod_floor(&-3)),
    ("x % (2 * y + 1)", |x, y| x.mod_floor(&(2 * y + 1))),
    ("6 * ((x / 2) % (2 / 3))", |x, _| (3 * x).mod_floor(&4)),
    ("floor(x / (2 * y + 1))", |x, y| Integer::div_floor(&x, &(2 * y + 1))),
    ("ceil(x / 3)", |x, _| Integer::div_ceil(&x, &3)),
    // Doubles get these wrong: (1 / 49) * 49 is below 1, and 0.1 + 0.2 is not 0.3.
    ("floor(x / 49 * 49)", |x, _| x),
    ("floor(3 * (7 * m) / 147)", |x, _| (x + 7) / 7),
    ("ceil(m * 3 / 147 * 7) + ceil(-(m * 7) / 49)", |x, _| i64::from(x % 7 != 0)),
    ("[x / 10 + y / 10 = 0.3]", |x, y| (x + y == 3).into()),
    ("[x / (2 * y + 1) < 1 / 3]", |x, y| ((3 * x - 2 * y - 1) * (2 * y + 1) < 0).into()),
    ("[y != 0 & x / y > 1]", |x, y| (y != 0 && (x - y) * y > 0).into()),
    ("[y = 0 | x % y = 0]", |x, y| (y == 0 || x % y == 0).into()),
    ("(m - n) - 1", |x, y| (x - y - 1).max(0)),
    ("x ^ 2 + (-x) ^ 3", |x, _| x * x - x.pow(3)),
    ("(-y) ^ 2", |_, y| y * y),
    ("(-2) ^ (m % 5)", |x, _| (-2i64).pow((x + 7) as u32 % 5)),
    ("y ^ (m % 3)", |x, y| y.pow((x + 7) as u32 % 3)),
    ("128 * 2 ^ x", |x, _| 1 << (x + 7)),
    ("floor((-3 / 2) ^ (x % 3 - 1))", |x, _| [-1, 1, -2][x.mod_floor(&3) as usize]),
    ("abs(x) - 6 * min(x / 2, y / 3) + max(x, -y)", |x, y| {
        x.abs() - (3 * x).min(2 * y) + x.max(-y)
    }),
    ("(x > 0) + 2 * ((x > 1) = (y > 1))", |x, y| {
        i64::from(x > 0) + 2 * i64::from((x > 1) == (y > 1))
    }),
    ("[!(x > 0 & y > 0) & !(x = y)]", |x, y| (!(x > 0 && y > 0) && x != y).into()),
];

/// A program, a property and its exact value.
pub struct Example(pub String, pub String, pub BigRational);

const DRAWS: &str =
    "int z; nat m; nat n; x := unif(-7, 7); y := unif(-7, 7); m := x + 7; n := y + 7";

/// One program that assigns by an operator chosen at random, for a tool that is slow to start.
pub fn all_operators() -> Example {
    // The remainder gives `z` a small range.
    let branch = |(k, (text, _))| format!("if (k = {k}) {{ z := floor({text}) % 31 }}");
    let branches = OPERATORS.into_iter().enumerate().map(branch).join(" else ");
    let program = format!("{DRAWS}; k := unif(0, {}); {branches}", OPERATORS.len() - 1);
    let points = itertools::iproduct!(OPERATORS, -7..=7, -7..=7);
    let sum: i64 =
        points.map(|((_, meaning), x, y)| meaning(x, y).mod_floor(&31) * (15 * x + y + 113)).sum();
    let value = BigRational::new(sum.into(), (225 * OPERATORS.len()).into());
    Example(program, "E=? [z * (15 * m + n + 1)]".into(), value)
}

/// Each operator in an assignment and in a reward, weighted so that no two errors cancel.
fn operator_examples() -> Vec<Example> {
    let weighted = |value: &str| format!("E=? [({value} + 1000) * (15 * m + n + 1)]");
    let mut examples = Vec::new();
    for (text, meaning) in OPERATORS {
        let points = itertools::iproduct!(-7..=7, -7..=7);
        let sum: i64 = points.map(|(x, y)| (meaning(x, y) + 1000) * (15 * x + y + 113)).sum();
        let value = BigRational::new(sum.into(), 225.into());
        examples.push(Example(format!("{DRAWS}; z := {text}"), weighted("z"), value.clone()));
        examples.push(Example(DRAWS.into(), weighted(&format!("({text})")), value));
    }
    examples
}

/// Draws, probabilities and names, with values worked out by hand.
pub fn statement_examples() -> Vec<Example> {
    let reserved = "init P rate ma pc left done post goal program depth remaining min_ mod formula \
        deadlock E _loc_program __x größe α β init_1 int_x truex endmodule1 labelled bool_ invariant";
    let names: Vec<&str> = reserved.split_whitespace().collect();
    let all = names.iter().map(|name| format!("{name} := 1 + c; ")).collect::<String>();
    let names_program =
        format!("c := unif(0, 1); {all} c := unif(0, c); while (c = 1) {{ c := 0 }}");
    let power = |base, exponent| fraction(base).pow(exponent).to_string();
    let rows = [
        ("n := unif(1, 3); x := unif(0, n)", "E=? [x * x]", "17/9"),
        // The ends read the variable that is drawn.
        ("x := unif(1, 2); x := unif(-x, 2 * x)", "P=? [x = 2]", "11/56"),
        ("x := unif(1, 2000)", "P=? [x > 1500]", "1/4"),
        ("bool b; n := unif(0, 1); b := unif(0, n)", "P=? [b]", "1/4"),
        ("bool b; n := unif(0, 3); b := n % 2; b := !b & n > 0", "E=? [b]", "1/4"),
        ("n := unif(0, 4); { x := 1 } [n / 4] { x := 0 }; observe(x = 1)", "E=? [n]", "3"),
        ("n := unif(0, 3); { x := 1 } [min(n, 2) % 2] { skip }", "E=? [x / 3]", "1/12"),
        ("n := unif(1, 2); x := 1 : 1/(2*n) + 2 : 1/2 - 1/(2*n) + 3 : 1/2", "E=? [x]", "17/8"),
        ("real p := 0.25; { x := 1 } [p] { skip }", "E=? [x]", "1/4"),
        ("{ x := 1 } [1e-30] { skip }", "E=? [x]", "1/1000000000000000000000000000000"),
        // Doubles hold these, but not their numerators.
        ("{ x := 1 } [0.99^200] { skip }", "E=? [x]", &power("99/100", 200)),
        ("{ skip } [1 - (2/3)^700] { x := 1 }", "P=? [x = 1]", &power("2/3", 700)),
        (
            "{ { x := 1 } [0.99^120] { skip } } [0.99^130] { skip }",
            "E=? [x]",
            &power("99/100", 250),
        ),
        ("skip", "E=? [(7/3)^500]", &power("7/3", 500)),
        ("x := unif(1, 2); y := 5; t := x; x := y; y := t", "E=? [10 * x + y]", "103/2"),
        ("x := binomial(4, 1/3); loop(2) { x := x + 1 }", "E=? [x]", "10/3"),
        ("skip", "P=? [true]", "1"),
        ("abort", "P=? [true]", "0"),
        (&names_program, &format!("E=? [{}]", names.join(" + ")), "87/2"),
    ];
    rows.map(|(program, property, value)| Example(program.into(), property.into(), fraction(value)))
        .into()
}

fn check_in_storm(examples: &[Example]) {
    let exports = Exports::new();
    let (mut jobs, mut expected) = (Vec::new(), Vec::new());
    for (Example(program, property, value), ending) in itertools::iproduct!(examples, ENDINGS) {
        let job = Job::new(exports.add(program, ending, &["--prop", property]));
        jobs.push(job.exact());
        expected.push((value, format!("{ending}: {property} of {program}")));
    }
    for (answers, (value, what)) in storm(&jobs).iter().zip(expected) {
        assert_eq!(conditional(answers).as_ref(), Some(value), "{what}");
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn operators() {
    check_in_storm(&operator_examples());
}

/// These evaluate a term in every state, also where its guard fails and a divisor is 0.
#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn operators_in_decision_diagrams() {
    let exports = Exports::new();
    let guards_a_divisor = |example: &Example| example.0.contains("z := [y");
    let examples: Vec<_> = operator_examples().into_iter().filter(guards_a_divisor).collect();
    assert_eq!(examples.len(), 2);
    let jobs = examples.iter().map(|Example(program, property, _)| {
        Job::new(exports.add(program, "jani", &["--prop", property])).dd()
    });
    for (answers, example) in storm(&jobs.collect::<Vec<_>>()).iter().zip(&examples) {
        assert_close(answers.number("reward"), example.2.to_f64().unwrap(), &example.0);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn statements_and_names() {
    check_in_storm(&statement_examples());
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn depth_counts_iterations_and_restart_resets_it() {
    let exports = Exports::new();
    for (ending, steps) in itertools::iproduct!(ENDINGS, [&[][..], &["--small-step"]]) {
        let job = |more: &[&str]| {
            let options = [&["--prop", "E=? [x]", "--depth", "2"], steps, more].concat();
            Job::new(exports.add(&case("odd"), ending, &options)).exact()
        };
        let answers = storm(&[job(&[]), job(&["--restart"])]);
        let values = |index: usize| {
            ["reward", "p_done", "p_undesired", "p_frontier"].map(|name| answers[index].text(name))
        };
        // The paper's Figure 2, and the same given that no observation fails.
        assert_eq!(values(0), ["1/4", "1/4", "1/2", "1/4"]);
        assert_eq!(values(1), ["1/2", "1/2", "1/2", "1/2"]);
    }
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn failing_runs_reach_the_error_label() {
    // An open parameter keeps the export from looking for the error itself.
    let start = "rparam p; int i; nat n; bool b; { skip } [p] { c := 1 }; x := unif(0, 3)";
    let rows = [
        ("i := 6 / x", "i", 0.25),
        ("i := x / 2", "i", 0.5),
        ("i := 5 % x", "i", 0.25),
        ("n := x - 1", "n", 0.25),
        ("b := x", "b", 0.5),
        ("i := unif(2, x)", "i", 0.5),
        ("{ i := 1 } [x / 2] { skip }", "i", 0.25),
        ("i := 1 : x / 4 + 2 : 1 / 2", "i", 0.75),
        ("i := 4 ^ (x / 3)", "i", 0.5),
        ("i := floor(x ^ -1)", "i", 0.25),
        ("if (x > 1 | 1 / x > 0) { i := 1 }", "i", 0.25),
        ("if ((x + 1) ^ 30 % 5 = 1) { i := 1 }", "i", 0.25),
        ("skip", "1 / x", 0.25),
    ];
    let exports = Exports::new();
    let asked: Vec<_> = itertools::iproduct!(rows, ENDINGS).collect();
    let jobs = asked.iter().map(|((statement, post, _), ending)| {
        let options = ["--prop", &format!("E=? [{post} + c]")];
        let program = format!("{start}; {statement}; c := 0");
        Job::new(exports.add(&program, ending, &options)).constants("p=1/2")
    });
    for (answers, (row, ending)) in storm(&jobs.collect::<Vec<_>>()).iter().zip(&asked) {
        assert_close(answers.number("p_error"), row.2, &format!("{ending}: {}", row.0));
        assert_close(answers.number("p_done"), 1.0 - row.2, &format!("{ending}: {}", row.0));
    }
}
