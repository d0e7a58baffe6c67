//! Loops over a few counters, most of which are read in one way only: as a remainder, through their
//! difference, against a threshold, or linearly in the query. Now and then a step spoils that.

use super::ast::Binary::{
    Add, And, AtLeast, Divide, Equal, Greater, Less, Max, Min, Modulo, Multiply, Or, Power,
    Subtract, Unequal,
};
use super::ast::Expr::{self, Number, Variable};
use super::ast::Statement::{
    self, Abort, Assign, Choice, If, Observe, Random, Repeat, Skip, Uniform, While,
};
use super::ast::Unary::{Abs, Floor, Iverson, Negate, Not};
use super::ast::{Kind, Program};
use super::generator::{Generator, Shape};
use super::rng::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Remainder,
    Difference,
    /// They are compared with what is bounded, at least on one side.
    Threshold,
    /// Only the post-expectation reads the counters.
    Linear,
}

impl Reading {
    pub const ALL: &[Self] = &[Self::Remainder, Self::Difference, Self::Threshold, Self::Linear];
}

pub fn generate_scores(seed: u64, shape: Shape, readings: &[Reading]) -> Program {
    let mut generator = Generator::new(Rng(seed), shape);
    let reading = generator.rng.pick(readings);
    let counters = ["a", "b"].map(|name| {
        let kind = generator.rng.pick(&[Kind::Int, Kind::Int, Kind::Nat]);
        let initial = generator.rng.pick(&[0, 0, 0, 1, 1, 3]);
        generator.declare(name, kind, initial)
    });
    let mode = generator.declare("m", Kind::Int, 0);
    let chooses = shape.nondeterminism && generator.rng.percent(40);
    let falls = generator.rng.percent(50);
    let mut scores = Scores { generator, reading, counters, mode, chooses, falls };

    let mut body = vec![Uniform(mode, Number(0), scores.generator.number(0, 2))];
    body.extend(scores.repetition());
    if scores.generator.rng.percent(25) {
        body.extend(scores.spoiler());
        body.push(Repeat(2, scores.round()));
    }
    for _ in 0..scores.generator.rng.between(0, 2) {
        body.push(scores.afterwards());
    }
    let goal = scores.test();
    let post = scores.post(&mut body);
    let variables = scores.generator.variables;
    Program { variables, parameters: shape.parameters, body, goal, post, signed: shape.signed }
}

struct Scores {
    generator: Generator,
    reading: Reading,
    counters: [usize; 2],
    /// Stays within 0..=2. Some of its values may trap a run.
    mode: usize,
    chooses: bool,
    falls: bool,
}

impl Scores {
    fn counter(&mut self) -> usize {
        self.generator.rng.pick(&self.counters)
    }

    fn mode_test(&mut self) -> Expr {
        let compare = self.generator.rng.pick(&[Equal, Unequal, Less]);
        compare.of(Variable(self.mode), self.generator.number(1, 2))
    }

    fn test(&mut self) -> Expr {
        let compare = self.generator.rng.pick(&[Equal, Unequal, Less, Greater, AtLeast]);
        let ([a, b], one) = (self.counters.map(Variable), Variable(self.counter()));
        let left = match (self.reading, self.generator.rng.between(0, 11)) {
            (Reading::Linear, _) => return self.mode_test(),
            (_, 0) | (Reading::Difference, 1 | 9 | 10) => {
                return compare.of(one, self.generator.number(1, 3));
            }
            (Reading::Threshold, kind) => {
                let mode = Variable(self.mode);
                match kind {
                    1..=3 => return compare.of(one, mode),
                    4..=6 => Add.of(a, b),
                    7 => Add.of(Negate.of(one), Multiply.of(Number(3), mode)),
                    8 => Add.of(a, Modulo.of(b, Number(2))),
                    9 => Subtract.of(a, b),
                    _ => Add.of(Divide.of(one, Number(2)), mode),
                }
            }
            (Reading::Remainder, kind) => {
                let dividend = match kind {
                    2 => Add.of(a, Multiply.of(Number(2), b)),
                    3 => Subtract.of(a, b),
                    4 => Multiply.of(a, b),
                    5 => Power.of(one, Number(2)),
                    6 => Divide.of(one, Number(2)),
                    7 => Floor.of(Divide.of(one, Number(2))),
                    _ => one,
                };
                Modulo.of(dividend, self.generator.number(2, 3))
            }
            (_, 2) if self.generator.rng.percent(60) => {
                let sum = Floor.of(Divide.of(Add.of(a, b), self.generator.number(1, 3)));
                Modulo.of(sum, Number(2))
            }
            (_, 2) => Add.of(a, b),
            (_, 3) => Max.of(a, b),
            (_, 4 | 5) => Abs.of(Subtract.of(a, b)),
            (_, 6 | 7) => Subtract.of(a, b),
            (_, 8) => Subtract.of(Max.of(a.clone(), b.clone()), Min.of(a, b)),
            _ => return compare.of(a, b),
        };
        compare.of(left, self.generator.number(1, 2))
    }

    fn increment(&mut self, var: usize) -> Statement {
        let own = Variable(var);
        let is_int = self.generator.variables[var].kind == Kind::Int;
        let may_fall = self.falls && (self.generator.shape.signed || !is_int);
        Assign(
            var,
            match self.generator.rng.between(0, 7) {
                0..=2 if may_fall => Subtract.of(own, self.generator.number(1, 2)),
                3 => Add.of(own, Variable(self.mode)),
                4 => Add.of(Number(2), own),
                _ => Add.of(own, Number(1)),
            },
        )
    }

    /// A step that sets a counter afresh, or lets one flow into another.
    fn spoiler(&mut self) -> Vec<Statement> {
        let (var, other) = (self.counter(), Variable(self.counter()));
        let is_nat = self.generator.variables[var].kind == Kind::Nat;
        let other = if is_nat && !self.generator.shape.faulty { Abs.of(other) } else { other };
        match self.generator.rng.between(0, 7) {
            0 | 6 | 7 => vec![Assign(var, self.generator.number(0, 2))],
            1 | 2 => self.counters.map(|var| Assign(var, self.generator.number(0, 1))).into(),
            3 => vec![Uniform(var, Number(2), Number(4))],
            4 => vec![Assign(var, Add.of(other, Number(1)))],
            _ => vec![Assign(var, Add.of(Variable(var), other))],
        }
    }

    fn round(&mut self) -> Vec<Statement> {
        let [left, right] = self.counters.map(|var| vec![self.increment(var)]);
        let rally = Random(self.generator.probability(), left.clone(), right.clone());
        let mut round = vec![match self.chooses && self.generator.rng.percent(60) {
            true => Choice(vec![rally], self.generator.rng.pick(&[left, right])),
            false => rally,
        }];
        let (var, mode) = (self.counter(), self.mode);
        round.push(match self.generator.rng.between(0, 11) {
            0 | 1 => If(self.test(), vec![self.increment(var)], vec![]),
            2 => Random(self.generator.coin(), vec![], vec![Observe(self.test())]),
            3 | 6 => If(self.test(), self.spoiler(), vec![]),
            4 => If(self.test(), vec![Assign(mode, self.generator.number(0, 2))], vec![]),
            5 => self.increment(var),
            _ => Skip,
        });
        round
    }

    fn repetition(&mut self) -> Vec<Statement> {
        let mut round = self.round();
        let flag = self.generator.declare("c", Kind::Int, 0);
        let (here, stop) = (Variable(flag), vec![Assign(flag, Number(1))]);
        let goes_on = Equal.of(here.clone(), Number(0));
        let leave = Random(self.generator.coin(), stop.clone(), vec![]);
        let kinds = if self.generator.shape.finite { 1 } else { 7 };
        let guard = match self.generator.rng.between(0, kinds) {
            0 => return vec![Repeat(self.generator.rng.between(2, 4), round)],
            1 => {
                round.push(Assign(flag, Add.of(here.clone(), Number(1))));
                let more = Or.of(Less.of(here.clone(), Number(2)), self.test());
                And.of(Less.of(here, Number(5)), more)
            }
            2 => {
                round.push(leave);
                goes_on
            }
            3 if self.chooses => {
                round.push(Choice(vec![leave], self.generator.rng.pick(&[stop, vec![Skip]])));
                goes_on
            }
            3..=5 => {
                round.push(If(self.mode_test(), vec![leave], vec![]));
                goes_on
            }
            _ => {
                round.push(leave);
                And.of(goes_on, Not.of(And.of(self.test(), self.test())))
            }
        };
        vec![While(guard, round)]
    }

    fn afterwards(&mut self) -> Statement {
        let var = self.counter();
        match self.generator.rng.between(0, 7) {
            0 | 1 => Observe(self.test()),
            2 => If(self.test(), vec![self.increment(var)], vec![]),
            3 => Random(self.generator.coin(), self.spoiler(), vec![]),
            4..=6 if self.chooses && !self.generator.shape.faulty => {
                let risk = Random(self.generator.coin(), vec![self.increment(var)], vec![Abort]);
                Choice(vec![risk], vec![])
            }
            5 if self.generator.shape.faulty => {
                let divisor = Subtract.of(Modulo.of(Variable(var), Number(3)), Number(2));
                let is_negative = Less.of(Divide.of(Number(1), divisor), Number(0));
                If(And.of(self.test(), is_negative), vec![self.increment(var)], vec![])
            }
            _ => self.increment(var),
        }
    }

    /// It may read a copy of the counters, which this appends to `body`.
    fn post(&mut self, body: &mut Vec<Statement>) -> Expr {
        let ([a, b], one) = (self.counters.map(Variable), Variable(self.counter()));
        let signed = self.generator.shape.signed;
        let value = match self.generator.rng.between(0, 7) {
            0 if self.reading == Reading::Remainder => return Modulo.of(one, Number(3)),
            0 if self.reading == Reading::Difference => return Abs.of(Subtract.of(a, b)),
            1 => Add.of(Multiply.of(Number(2), a), Add.of(b, Number(4))),
            2 => Add.of(Divide.of(one, Number(2)), Variable(self.mode)),
            3 => Multiply.of(one, Variable(self.mode)),
            4 if signed => Negate.of(one),
            5 if signed => Subtract.of(a, b),
            _ => one,
        };
        // Otherwise the query would seldom leave the counters to the other reductions.
        if self.reading != Reading::Linear && self.generator.rng.percent(30) {
            return Iverson.of(self.test());
        }
        if self.generator.rng.percent(50) {
            return value;
        }
        let kinds = [Kind::Real, Kind::Int, Kind::Nat];
        let kind =
            if self.generator.shape.faulty { self.generator.rng.pick(&kinds) } else { kinds[0] };
        let copy = self.generator.declare("r", kind, 0);
        body.push(match self.generator.rng.between(0, 3) {
            0 => If(self.mode_test(), vec![Assign(copy, value)], vec![]),
            1 => {
                let more = Assign(copy, Add.of(value.clone(), Number(1)));
                If(self.mode_test(), vec![Assign(copy, value)], vec![more])
            }
            _ => Assign(copy, value),
        });
        Multiply.of(self.generator.number(1, 2), Variable(copy))
    }
}
