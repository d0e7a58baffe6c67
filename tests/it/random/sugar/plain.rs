//! The meaning of the sugar, in the statements and expressions that the interpreter knows.

use crate::random::ast::Binary::{Add, And, Equal, Multiply};
use crate::random::ast::Expr::{self, Number};
use crate::random::ast::Statement::{self, Assign, Choice, If, Observe, Random, While};

pub fn equals(var: usize, number: u32) -> Expr {
    Equal.of(Expr::Variable(var), Number(number))
}

/// The entry at `index`, as a sum in which all other terms are 0.
pub fn at(index: &Expr, entries: impl IntoIterator<Item = Expr>) -> Expr {
    let term = |(entry, position)| Multiply.of(Equal.of(index.clone(), Number(position)), entry);
    entries.into_iter().zip(0..).map(term).fold(Number(0), |sum, term| Add.of(sum, term))
}

pub fn table(index: &Expr, numbers: &[u32]) -> Expr {
    at(index, numbers.iter().copied().map(Number))
}

pub fn substituted(expr: &Expr, var: usize, number: u32) -> Expr {
    let within = |part| substituted(part, var, number);
    match expr {
        Expr::Variable(read) if *read == var => Number(number),
        Expr::Unary(operator, operand) => operator.of(within(operand)),
        Expr::Binary(operator, left, right) => operator.of(within(left), within(right)),
        leaf => leaf.clone(),
    }
}

/// Tests every guard, and then chooses among the arms that are `enabled`.
pub fn chain(arms: &[(Expr, Vec<Statement>)], enabled: Vec<Vec<Statement>>) -> Vec<Statement> {
    let [(guard, body), later @ ..] = arms else {
        return enabled
            .into_iter()
            .reduce(|left, right| vec![Choice(left, right)])
            .unwrap_or_default();
    };
    let with = [enabled.clone(), vec![body.clone()]].concat();
    vec![If(guard.clone(), chain(later, with), chain(later, enabled))]
}

/// `query { body }`. `copies` pairs every variable with one that keeps its value.
pub fn retried(body: &[Statement], failed: usize, copies: &[(usize, usize)]) -> Vec<Statement> {
    let each = |assign: fn(usize, usize) -> Statement| {
        copies.iter().map(move |&(var, copy)| assign(var, copy))
    };
    let mut round = vec![Assign(failed, Number(0))];
    round.extend(skipping(body, failed));
    round.push(If(
        equals(failed, 1),
        each(|var, copy| Assign(var, Expr::Variable(copy))).collect(),
        vec![],
    ));
    each(|var, copy| Assign(copy, Expr::Variable(var)))
        .chain([Assign(failed, Number(1)), While(equals(failed, 1), round)])
        .chain(each(|_, copy| Assign(copy, Number(0))))
        .collect()
}

/// `block`, where an observation that fails sets `failed`, after which nothing more is done.
fn skipping(block: &[Statement], failed: usize) -> Vec<Statement> {
    let inner = |block: &[Statement]| skipping(block, failed);
    let guarded = |statement: &Statement| {
        let statement = match statement {
            Observe(guard) => If(guard.clone(), vec![], vec![Assign(failed, Number(1))]),
            If(guard, then, otherwise) => If(guard.clone(), inner(then), inner(otherwise)),
            While(guard, body) => While(And.of(equals(failed, 0), guard.clone()), inner(body)),
            Random(probability, left, right) => {
                Random(probability.clone(), inner(left), inner(right))
            }
            Choice(left, right) => Choice(inner(left), inner(right)),
            simple => simple.clone(),
        };
        If(equals(failed, 0), vec![statement], vec![])
    };
    block.iter().map(guarded).collect()
}
