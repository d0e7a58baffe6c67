//! Programs that draw names, pass them on, and ask whether they are the same. Now and then a step
//! treats one as a number.

use super::ast::Binary::{Add, And, Equal, Less, Or, Unequal};
use super::ast::Expr::{self, Number, Variable};
use super::ast::Statement::{self, Assign, Choice, If, Observe, Random, Repeat, Uniform};
use super::ast::Unary::Iverson;
use super::ast::{Kind, Program};
use super::generator::{Generator, Shape};
use super::rng::Rng;

pub fn generate_names(seed: u64, shape: Shape) -> Program {
    let mut generator = Generator::new(Rng(seed), shape);
    let names = ["a", "b", "c"].map(|name| {
        let initial = generator.rng.pick(&[0, 0, 0, 2]);
        generator.declare(name, Kind::Nat, initial)
    });
    let (score, low) = (generator.declare("s", Kind::Nat, 0), generator.rng.between(0, 1));
    let mut this = Names { generator, names, score, low };

    let mut body = vec![this.draw(), this.statement(1)];
    body.push(Repeat(2, vec![this.draw(), this.statement(1), this.statement(1)]));
    let goal = this.test();
    let post = Add.of(Variable(score), Iverson.of(this.test()));
    Program { variables: this.generator.variables, parameters: 0, body, goal, post, signed: false }
}

struct Names {
    generator: Generator,
    names: [usize; 3],
    score: usize,
    low: u32,
}

impl Names {
    fn name(&mut self) -> usize {
        self.generator.rng.pick(&self.names)
    }

    fn draw(&mut self) -> Statement {
        let high = if self.generator.rng.percent(5) { 5 } else { 6 };
        Uniform(self.name(), Number(self.low), Number(high))
    }

    fn test(&mut self) -> Expr {
        let compare = self.generator.rng.pick(&[Equal, Unequal]);
        let (own, other) = (Variable(self.name()), Variable(self.name()));
        match self.generator.rng.between(0, 39) {
            0 => Less.of(own, other),
            1 => compare.of(own, Add.of(other, Number(1))),
            2..=5 => compare.of(own, Number(4)),
            6..=11 => self.generator.rng.pick(&[And, Or]).of(self.test(), self.test()),
            _ => compare.of(own, other),
        }
    }

    fn statement(&mut self, depth: u32) -> Statement {
        let inner = |this: &mut Self| vec![this.statement(0)];
        let scores = Assign(self.score, Add.of(Variable(self.score), Number(1)));
        match (depth, self.generator.rng.between(0, 9)) {
            (_, 0) => Observe(self.test()),
            (_, 1 | 2) => Assign(self.name(), Variable(self.name())),
            (0, 3) => Assign(self.name(), Number(3)),
            (_, 4) => self.draw(),
            (0, _) => scores,
            (_, 5) => Random(self.generator.coin(), inner(self), inner(self)),
            (_, 6) if self.generator.shape.nondeterminism => Choice(inner(self), inner(self)),
            _ => If(self.test(), inner(self), inner(self)),
        }
    }
}
