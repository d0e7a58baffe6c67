//! Rounds that draw a ball, and compare it with the counts in an urn. Now and then a step spoils that.

use super::ast::Binary::{
    Add, And, AtLeast, AtMost, Divide, Equal, Greater, Less, Modulo, Multiply, Or, Subtract,
    Unequal,
};
use super::ast::Expr::{self, Number, Variable};
use super::ast::Statement::{self, Assign, Choice, If, Observe, Random, Repeat, Skip, Uniform};
use super::ast::Unary::{Iverson, Negate};
use super::ast::{Kind, Program};
use super::generator::{Generator, Shape};
use super::rng::Rng;

pub fn generate_urn(seed: u64, shape: Shape) -> Program {
    let mut generator = Generator::new(Rng(seed), shape);
    let counts = ["a", "b"].map(|name| {
        let initial = generator.rng.between(0, 3);
        generator.declare(name, Kind::Nat, initial)
    });
    let ball = generator.declare("u", Kind::Int, 0);
    let mut urn = Urn { generator, counts, ball };

    let low = urn.generator.rng.pick(&[Number(0), Number(1), Negate.of(Number(2))]);
    let more = urn.generator.number(1, 5);
    let high = if urn.generator.rng.percent(70) { Add.of(urn.count(), more) } else { Number(7) };
    let mut round = vec![Uniform(ball, low, high), urn.reaction(2)];
    if urn.generator.rng.percent(30) {
        round.push(urn.reaction(1));
    }
    let ([a, b], variables) = (counts.map(Variable), urn.generator.variables);
    let (goal, post) = (Less.of(a.clone(), b.clone()), Multiply.of(a, b));
    Program { variables, parameters: 0, body: vec![Repeat(3, round)], goal, post, signed: false }
}

struct Urn {
    generator: Generator,
    counts: [usize; 2],
    ball: usize,
}

impl Urn {
    fn count(&mut self) -> Expr {
        Variable(self.generator.rng.pick(&self.counts))
    }

    fn test(&mut self) -> Expr {
        let compare = self.generator.rng.pick(&[Equal, Unequal, Less, AtMost, Greater, AtLeast]);
        let (ball, count, [a, b]) = (Variable(self.ball), self.count(), self.counts.map(Variable));
        match self.generator.rng.between(0, 15) {
            0 | 1 => compare.of(ball, Add.of(a, b)),
            2 | 3 => compare.of(count, Multiply.of(Number(2), ball)),
            4 | 5 => compare.of(Subtract.of(count, ball), Number(1)),
            6 | 7 => compare.of(ball, Divide.of(Negate.of(count), Number(2))),
            8 => compare.of(ball, Number(3)),
            9 => {
                And.of(Greater.of(a.clone(), Number(0)), compare.of(ball, Divide.of(Number(5), a)))
            }
            10 => Or.of(self.test(), self.test()),
            11 => compare.of(Modulo.of(ball, Number(3)), Number(1)),
            _ => compare.of(ball, count),
        }
    }

    fn reaction(&mut self, depth: u32) -> Statement {
        let var = self.generator.rng.pick(&self.counts);
        let inner = |urn: &mut Self| vec![urn.reaction(depth.saturating_sub(1))];
        match (depth, self.generator.rng.between(0, 9)) {
            (0, 0) => Observe(self.test()),
            (0, 1) => Assign(var, Add.of(Variable(var), Iverson.of(self.test()))),
            (0, 2) => Assign(self.ball, Number(2)),
            (0, 3) => Skip,
            (0, _) => Assign(var, Add.of(Variable(var), Number(1))),
            (1, 0) => Random(self.generator.coin(), inner(self), inner(self)),
            (1, 1) if self.generator.shape.nondeterminism => Choice(inner(self), inner(self)),
            _ => If(self.test(), inner(self), inner(self)),
        }
    }
}
