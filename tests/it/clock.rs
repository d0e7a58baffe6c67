//! Counted loops that are applied round by round keep their values.

use num_rational::BigRational;

use crate::random::ast::Binary::{
    Add, And, AtLeast, AtMost, Divide, Equal, Greater, Less, Modulo, Subtract, Unequal,
};
use crate::random::ast::Expr::{self, Number};
use crate::random::ast::Statement::{Assign, If, Random, Repeat, Skip, While};
use crate::random::ast::{Binary, Kind, Program, Variable};
use crate::random::judge::{check, ensure, rational, texts};
use crate::random::meaning::Truth;
use crate::random::{Shape, for_programs, interpret};

/// The program's statements as the body of a counted loop, in one of many spellings.
fn repeated(program: &Program, variety: usize) -> Program {
    let mut program = program.clone();
    let (clock, rounds) = (program.variables.len(), 4 + variety as u32 % 3);
    let kind = if variety.is_multiple_of(2) { Kind::Nat } else { Kind::Int };
    program.variables.push(Variable { name: "clock".into(), kind, initial: 0 });
    let (time, goal) = (|| Expr::Variable(clock), program.goal.clone());
    let tick = |op, step| vec![Assign(clock, Binary::of(op, time(), Number(step)))];
    let (body, running) = (program.body.clone(), Less.of(time(), Number(rounds)));
    let counted = |guard, body, tick| While(guard, [body, tick].concat());
    let when = |guard| vec![If(guard, body.clone(), vec![Skip])];
    program.body = match variety % 10 {
        0 => vec![Repeat(rounds, body)],
        1 => vec![
            Assign(clock, Number(1)),
            counted(AtMost.of(time(), Number(2 * rounds)), tick(Add, 2), body),
        ],
        2 => vec![
            Assign(clock, Number(rounds)),
            counted(Greater.of(time(), Number(0)), body, tick(Subtract, 1)),
        ],
        3 => vec![counted(
            Unequal.of(Number(rounds), time()),
            when(Equal.of(Modulo.of(time(), Number(3)), Number(1))),
            tick(Add, 1),
        )],
        4 => [body.clone(), vec![counted(And.of(goal, running), body, tick(Add, 1))]].concat(),
        5 => {
            program.post = Add.of(program.post, time());
            vec![counted(running, body, tick(Add, 1))]
        }
        // In these the number of rounds does not tell all.
        6 => vec![counted(running, when(AtLeast.of(time(), Number(2))), tick(Add, 1))],
        8 => vec![counted(running, when(Less.of(Expr::Variable(0), time())), tick(Add, 1))],
        7 => {
            let half = Divide.of(Number(1), Number(2));
            vec![counted(running, body, vec![Random(half, tick(Add, 1), vec![Skip])])]
        }
        _ => {
            program.post = Add.of(program.post, time());
            [body.clone(), vec![counted(And.of(running, goal), body, tick(Add, 1))]].concat()
        }
    };
    program
}

/// Compares with the interpreter, and with fractions on the whole model. Returns what `--verbose` said.
fn keeps_values(program: &Program) -> Result<String, String> {
    let (meaning, queries) = (interpret(program, &[]), program.queries());
    let limit = ["--max-states", "1200"];
    // The model without the clock has its turn after each solve.
    let clocked =
        check(program, &texts(&queries), &[&limit[..], &["--step", "60", "--verbose"]].concat())?;
    let whole = check(program, &texts(&queries), &[&limit[..], &["--exact"]].concat())?;
    for ((answer, whole), query) in clocked.results.iter().zip(&whole.results).zip(&queries) {
        answer.is_sound(&meaning.truth(query))?;
        answer.is_tight()?;
        match &whole.exact {
            Some(fraction) => answer.is_sound(&Truth::Exactly(fraction.parse().unwrap()))?,
            None if whole.undefined == Some(true) => answer.is_sound(&Truth::Undefined)?,
            None => {}
        }
    }
    Ok(clocked.stderr)
}

const APPLIED: &str = "reduction clock: applies";

fn put_to_the_test(count: u64, shape: Shape) -> Vec<String> {
    let mut logs = Vec::new();
    for_programs(count, shape, |program| {
        keeps_values(&repeated(program, logs.len())).map(|log| logs.push(log))
    });
    logs
}

#[track_caller]
fn is_seen(logs: &[String], least: usize, text: &str) {
    let seen = logs.iter().filter(|log| log.contains(text)).count();
    println!("{seen} of {}: {text}", logs.len());
    assert!(seen >= least, "{seen} times: {text}");
}

#[test]
fn rounds_keep_the_values_of_chains() {
    let logs = put_to_the_test(
        40,
        Shape { nondeterminism: false, counting: true, signed: true, ..Shape::FINITE },
    );
    is_seen(&logs, 4, APPLIED);
    for reason in ["and not just its remainder", "not every round changes", "that may end early"] {
        is_seen(&logs, 2, reason);
    }
}

#[test]
fn rounds_keep_the_values_under_a_scheduler() {
    let logs = put_to_the_test(27, Shape::FINITE);
    is_seen(&logs, 3, APPLIED);
    is_seen(&logs, 1, "reduction clock refused: the rounds");
}

#[test]
fn a_long_distribution_is_the_binomial_one() -> Result<(), String> {
    let program = Program {
        variables: vec![Variable { name: "heads".into(), kind: Kind::Nat, initial: 0 }],
        parameters: 0,
        body: vec![Repeat(
            300,
            vec![Random(
                Divide.of(Number(1), Number(3)),
                vec![Assign(0, Add.of(Expr::Variable(0), Number(1)))],
                vec![Skip],
            )],
        )],
        goal: Expr::Bool(true),
        post: Number(0),
        signed: false,
    };
    let report = check(&program, &[], &["--dist", "heads", "--verbose"])?;
    let masses = report.results[0].distribution.as_ref().unwrap();
    ensure!(report.stderr.contains(APPLIED) && masses.len() == 301, "{}", report.stderr);
    let mut expected = BigRational::new(2.into(), 3.into()).pow(300);
    for (heads, mass) in (0..).zip(masses) {
        let is_tight = mass.upper <= mass.lower * (1.0 + 1e-9);
        ensure!(
            rational(mass.lower) <= expected && expected <= rational(mass.upper) && is_tight,
            "{mass:?}"
        );
        expected *= BigRational::new((300 - heads).into(), (2 * (heads + 1)).into());
    }
    Ok(())
}

/// The walk is on a cycle of four, and after an even number of steps is back at its start with probability 1/2.
#[test]
fn a_long_for_loop_is_applied_round_by_round() {
    let program = "const step := [1, 3]; bool at[4] := [true, false, false, false]; int s;
        for t in 1..50000 { at[s] := false; side := bernoulli(1/2); s := (s + step[side]) % 4; at[s] := true }";
    let args = ["check", "prog.pgcl", "--prop", "P=? [at[0]]", "--json", "--verbose"];
    let run = crate::support::Sandbox::with_program(program).run(&args).success();
    assert!(run.stderr.contains(APPLIED), "{}", run.stderr);
    let bound = |end: &str| run.json()["results"][0][end].as_f64().unwrap();
    assert!(
        bound("lower") <= 0.5 && 0.5 <= bound("upper") && bound("upper") - bound("lower") < 1e-6
    );
}

/// Both sides of the coin come to one choice, and that has others nested in it.
#[test]
fn nested_and_shared_choices_are_applied_round_by_round() {
    let program = "bool lost; bool heads; nat risk;
        loop(20000) {
            heads := bernoulli(1/2);
            { risk := 1 } [] { { risk := 2 } [] { { risk := 3 } [] { risk := 4 } } }
            if (heads) { { lost := true } [risk / 100000] { skip } }
        }";
    let args = ["check", "prog.pgcl", "--prop", "P=? [!lost]", "--json", "--verbose"];
    let run = crate::support::Sandbox::with_program(program).run(&args).success();
    assert_eq!(run.stderr.matches(APPLIED).count(), 2, "{}", run.stderr);
    for (result, risk) in run.json()["results"].as_array().unwrap().iter().zip([4.0, 1.0]) {
        let value = (1.0_f64 - risk / 200_000.0).powi(20_000);
        for end in ["lower", "upper"] {
            assert!((result[end].as_f64().unwrap() - value).abs() < 1e-9, "{value}: {result}");
        }
    }
}
