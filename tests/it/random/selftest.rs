//! Checks the judges: the interpreter on programs with known values, the generator for variety.

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::ast::Binary::{Add, Equal, Modulo, Subtract};
use super::ast::Expr::{self, Bool, Number};
use super::ast::Statement::{self, Abort, Assign, Choice, Observe, Random, Skip, Uniform, While};
use super::ast::{Kind, Program, Variable, whole};
use super::expressions::fraction;
use super::meaning::Truth::{self, Between, Exactly, Undefined};
use super::{Shape, generate, interpret};

const X: Expr = Expr::Variable(0);
const C: Expr = Expr::Variable(1);

/// The truths of `P [x = goal]` and `E [x]`, over `nat x` and `int c`.
fn truths(body: Vec<Statement>, goal: u32) -> Vec<Truth> {
    let variables = [("x", Kind::Nat), ("c", Kind::Int)]
        .map(|(name, kind)| Variable { name: name.into(), kind, initial: 0 })
        .to_vec();
    let goal = Equal.of(X, Number(goal));
    let program = Program { variables, parameters: 0, body, goal, post: X, signed: false };
    let meaning = interpret(&program, &[]);
    program.queries().iter().map(|query| meaning.truth(query)).collect()
}

fn exactly(value: &str) -> Truth {
    Exactly(value.parse().unwrap())
}

fn set(value: u32) -> Vec<Statement> {
    vec![Assign(0, Number(value))]
}

#[test]
fn one_scheduler_gives_numerator_and_denominator() {
    let risky = Random(fraction(1, 2), set(3), vec![Observe(Bool(false))]);
    let filter = Random(fraction(1, 3), vec![Observe(Equal.of(X, Number(2)))], vec![Skip]);
    let body = vec![
        Random(fraction(1, 2), set(2), vec![Choice(vec![risky], set(1))]),
        Choice(vec![Skip], vec![filter]),
    ];
    assert_eq!(truths(body, 2), ["1/2", "3/4", "3/2", "7/3"].map(exactly));
}

#[test]
fn undefined_ranks_below_zero() {
    let body = vec![Choice(set(1), set(2)), Observe(Equal.of(X, Number(2)))];
    assert_eq!(truths(body, 1), [Undefined, exactly("0"), Undefined, exactly("2")]);
}

#[test]
fn diverging_runs_stay_in_the_denominator() {
    let draw = vec![Uniform(0, Number(1), Number(2)), Observe(Equal.of(X, Number(2)))];
    assert_eq!(
        truths(vec![Random(fraction(1, 2), vec![Abort], draw)], 2),
        ["1/3", "2/3"].map(exactly)
    );
    let stall = While(Equal.of(X, Number(0)), vec![Choice(vec![Skip], set(3))]);
    assert_eq!(truths(vec![stall], 3), ["0", "1", "0", "3"].map(exactly));
}

#[test]
fn only_subtraction_of_nats_stops_at_zero() {
    let plus_five = |from| vec![Assign(0, Add.of(Subtract.of(from, Number(2)), Number(5)))];
    assert_eq!(truths(plus_five(X), 5), ["1", "5"].map(exactly));
    assert_eq!(truths(plus_five(C), 5), ["0", "3"].map(exactly));
}

#[test]
fn an_infinite_program_gets_a_tight_interval() {
    let flip =
        Random(fraction(1, 2), vec![Assign(0, Add.of(X, Number(1)))], vec![Assign(1, Number(1))]);
    let odd = Equal.of(Modulo.of(X, Number(2)), Number(1));
    let body = vec![While(Equal.of(C, Number(0)), vec![flip]), Observe(odd)];
    let Between { lower: Some(lower), upper: Some(upper), defined: true } = &truths(body, 1)[0]
    else {
        panic!()
    };
    let value: BigRational = "3/4".parse().unwrap();
    assert!(*lower < value && value < *upper && upper - lower < whole(10).pow(-30));
}

#[test]
fn programs_are_varied() {
    let mut counts = [0; 6];
    for seed in 0..60 {
        let program = generate(seed, if seed % 2 == 0 { Shape::FINITE } else { Shape::UNBOUNDED });
        let meaning = interpret(&program, &[]);
        let truths: Vec<_> = program.queries().iter().map(|query| meaning.truth(query)).collect();
        let traits = [
            truths.iter().any(|truth| matches!(truth, Exactly(value) if !value.is_integer())),
            truths.contains(&Undefined),
            truths.len() == 4 && meaning.is_complete() && truths[2] != truths[3],
            meaning.outcomes.iter().any(|outcome| outcome.diverged.is_positive()),
            meaning.outcomes.iter().any(|o| o.blocked.is_positive() && !o.ends.is_empty()),
            meaning.outcomes.iter().any(|outcome| !outcome.cut.is_zero()),
        ];
        counts.iter_mut().zip(traits).for_each(|(count, has)| *count += u32::from(has));
    }
    assert!(counts.iter().all(|&count| count >= 3), "{counts:?}");
}
