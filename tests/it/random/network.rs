//! Programs that draw everything, compute, and then observe, which provokes scheduling and regrouping.
//!
//! Between the draws stand the statements that must not be crossed: choices, loops that may diverge,
//! and if the shape allows, steps that fail unless something before them has ruled that out.

use super::ast::Binary::{
    Add, And, AtLeast, Divide, Equal, Greater, Less, Max, Min, Modulo, Multiply, Or, Subtract,
    Unequal,
};
use super::ast::Expr::{self, Number, Variable};
use super::ast::Statement::{
    self, Abort, Assign, Choice, If, Observe, Random, Repeat, Skip, Uniform, While,
};
use super::ast::Unary::{Abs, Iverson, Negate, Not};
use super::ast::{Binary, Kind, Program};
use super::expressions::fraction;
use super::generator::{Generator, Shape};
use super::rng::Rng;

/// Its state space is always finite.
pub fn generate_network(seed: u64, shape: Shape) -> Program {
    let mut generator = Generator::new(Rng(seed), shape);
    let kind = generator.rng.pick(&[Kind::Int, Kind::Nat]);
    let total = generator.declare("t", kind, 1);
    let alarm = generator.declare("e", Kind::Bool, 0);
    let choices_left = if shape.nondeterminism { generator.rng.pick(&[0, 0, 1, 2]) } else { 0 };
    let mut network = Network { generator, drawn: Vec::new(), total, alarm, choices_left };

    let mut body = vec![network.draw()];
    if network.generator.rng.percent(20) {
        body.extend(network.mixture());
    } else {
        let (test, block) = (network.test(), network.block());
        match network.generator.rng.between(0, 7) {
            0 => body.push(If(test, block, vec![network.update()])),
            1 if network.drawn.len() <= 4 => body.push(Repeat(2, block)),
            _ => body.extend(block),
        }
    }
    let (goal, post) = (network.condition(), network.post());
    let variables = network.generator.variables;
    Program { variables, parameters: shape.parameters, body, goal, post, signed: shape.signed }
}

struct Network {
    generator: Generator,
    /// None of these is ever negative.
    drawn: Vec<usize>,
    /// Many statements update these two.
    total: usize,
    alarm: usize,
    choices_left: u32,
}

impl Network {
    fn block(&mut self) -> Vec<Statement> {
        let mut block = Vec::new();
        for _ in 0..self.generator.rng.between(2, 4) {
            match self.generator.rng.percent(25) {
                true => block.extend(self.table()),
                false => block.push(self.draw()),
            }
            if self.generator.rng.percent(25) {
                block.extend(self.obstacle());
            }
        }
        for _ in 0..self.generator.rng.between(1, 4) {
            match self.generator.rng.percent(25) {
                true => block.extend(self.obstacle()),
                false => block.push(self.update()),
            }
        }
        for _ in 0..self.generator.rng.between(0, 2) {
            block.push(Observe(self.condition()));
        }
        block
    }

    /// Many draws that a shared branch or a shared scratch variable ties together, and their evidence.
    fn mixture(&mut self) -> Vec<Statement> {
        let (test, scratch) = (self.test(), self.generator.declare("u", Kind::Int, 0));
        let variables = [(); 16].map(|()| self.generator.declare("d", Kind::Nat, 0));
        let is_scratched = self.generator.rng.percent(50);
        let [left, right] = [(); 2].map(|()| {
            let mut arm = Vec::new();
            for var in variables {
                // Coins that are certain make an order look costly, and keep the model small.
                let is_certain = self.generator.rng.percent(82);
                let chance =
                    if is_certain { self.generator.number(0, 1) } else { self.generator.coin() };
                let target = if is_scratched { scratch } else { var };
                let set = |value| vec![Assign(target, Number(value))];
                arm.push(Random(chance, set(1), set(0)));
                arm.extend(is_scratched.then_some(Assign(var, Variable(scratch))));
                if self.generator.rng.percent(2) {
                    arm.extend(self.obstacle());
                }
            }
            arm
        });
        let mut block = match self.generator.rng.between(0, 2) {
            0 if is_scratched => left,
            1 => vec![Random(self.generator.probability(), left, right)],
            _ => vec![If(test, left, right)],
        };
        for (&early, &late) in variables.iter().zip(&variables[8..]) {
            let doubt = Observe(Less.of(Add.of(Variable(early), Variable(late)), Number(2)));
            block.push(Random(self.generator.coin(), vec![doubt], vec![]));
        }
        self.drawn.push(self.generator.rng.pick(&[scratch, variables[2]]));
        block
    }

    fn draw(&mut self) -> Statement {
        let kind = self.generator.rng.pick(&[Kind::Int, Kind::Nat, Kind::Nat]);
        let var = self.generator.declare("d", kind, 0);
        let draw = match self.drawn.is_empty() || self.generator.rng.percent(60) {
            true => self.root(var),
            false => If(self.test(), vec![self.root(var)], vec![self.root(var)]),
        };
        self.drawn.push(var);
        draw
    }

    /// A draw by cases, which mostly exclude one another.
    fn table(&mut self) -> Vec<Statement> {
        let (parent, other) = (self.generator.rng.pick(&self.drawn), self.test());
        let var = self.generator.declare("d", Kind::Nat, 0);
        let mut row = |value| {
            let compare = self.generator.rng.pick(&[Equal, Equal, Equal, Equal, Greater, Less]);
            let guard = compare.of(Variable(parent), Number(value));
            let guard = match self.generator.rng.between(0, 5) {
                0 => And.of(guard, other.clone()),
                1 => And.of(Not.of(other.clone()), guard),
                _ => guard,
            };
            let target = self.generator.rng.pick(&[var, var, var, var, parent]);
            If(guard, vec![self.root(target)], vec![])
        };
        let rows = vec![row(0), row(1), row(2)];
        self.drawn.push(var);
        rows
    }

    fn root(&mut self, var: usize) -> Statement {
        let set = |value| vec![Assign(var, Number(value))];
        match self.generator.rng.between(0, 11) {
            0..=2 => Uniform(var, Number(0), Number(2)),
            3 => Uniform(var, self.generator.number(0, 1), Number(4)),
            4 | 5 => Random(self.generator.probability(), set(3), set(0)),
            _ => Random(self.generator.probability(), set(1), set(0)),
        }
    }

    fn value(&mut self) -> Expr {
        Variable(self.generator.rng.pick(&self.drawn))
    }

    fn test(&mut self) -> Expr {
        let compare = self.generator.rng.pick(&[Equal, Unequal, Unequal, Less, Greater, AtLeast]);
        match self.generator.rng.between(0, 9) {
            0 => compare.of(self.value(), self.value()),
            1 => compare.of(Multiply.of(Number(2), self.value()), Number(3)),
            _ => compare.of(self.value(), self.generator.number(0, 1)),
        }
    }

    /// An operand for most of the draws, bracketed at random.
    fn chain(&mut self, operators: &[Binary], operand: fn(&mut Self, Expr) -> Expr) -> Expr {
        let mut chain = self.value();
        chain = operand(self, chain);
        for var in self.drawn.clone() {
            if self.generator.rng.percent(80) {
                let (operator, next) = (self.generator.rng.pick(operators), Variable(var));
                let next = operand(self, next);
                chain = match self.generator.rng.percent(85) {
                    true => operator.of(chain, next),
                    false => operator.of(next, chain),
                };
            }
        }
        chain
    }

    /// A whole number that is not negative.
    fn natural(&mut self) -> Expr {
        let term = |this: &mut Self, value| match this.generator.rng.between(0, 7) {
            0 => Multiply.of(Number(2), value),
            1 => Iverson.of(Greater.of(value, Number(0))),
            2 => Add.of(value, Number(1)),
            _ => value,
        };
        match self.generator.rng.between(0, 7) {
            0 | 1 => Abs.of(self.chain(&[Add, Add, Subtract], term)),
            2 => self.chain(&[Multiply], term),
            3 => self.chain(&[Min], term),
            4 => self.chain(&[Max], term),
            _ => self.chain(&[Add], term),
        }
    }

    fn condition(&mut self) -> Expr {
        let test = |this: &mut Self, value| {
            this.generator.rng.pick(&[Equal, Less, Less]).of(value, this.generator.number(1, 2))
        };
        match self.generator.rng.between(0, 11) {
            0 => self.chain(&[And], test),
            1 => self.chain(&[Or], test),
            2 => Not.of(self.chain(&[And, Or], test)),
            3 | 4 => AtLeast.of(self.natural(), self.generator.number(1, 3)),
            5 => Greater.of(Variable(self.total), self.generator.number(0, 2)),
            6 => Variable(self.alarm),
            7 => And.of(self.test(), self.test()),
            _ => self.test(),
        }
    }

    /// Most of these commute with their like, and not with the others.
    fn update(&mut self) -> Statement {
        let (total, alarm) = (self.total, self.alarm);
        let update = match self.generator.rng.between(0, 13) {
            0..=2 => Assign(total, Add.of(Variable(total), self.value())),
            3 => Assign(total, Add.of(Variable(total), self.natural())),
            4 => Assign(total, self.natural()),
            5 => Assign(total, self.generator.number(0, 1)),
            6 => {
                let operator = self.generator.rng.pick(&[Multiply, Min, Max]);
                Assign(total, operator.of(Variable(total), self.value()))
            }
            7 => {
                let amount = self.value();
                // An `int` is no amount at which a `nat` would stop at 0.
                let is_nat = self.generator.variables[total].kind == Kind::Nat;
                Assign(total, Subtract.of(Variable(total), if is_nat { Number(1) } else { amount }))
            }
            8 | 9 => {
                Assign(alarm, self.generator.rng.pick(&[And, Or]).of(Variable(alarm), self.test()))
            }
            10 => Assign(alarm, self.condition()),
            _ => Assign(alarm, Expr::Bool(self.generator.rng.percent(75))),
        };
        match self.generator.rng.between(0, 7) {
            0 | 1 => If(self.test(), vec![update], vec![]),
            2 => If(self.condition(), vec![update], vec![]),
            3 => {
                let chance = Divide.of(Number(1), Add.of(self.natural(), Number(1)));
                Random(chance, vec![update], vec![])
            }
            _ => update,
        }
    }

    fn obstacle(&mut self) -> Vec<Statement> {
        if self.generator.shape.faulty && self.generator.rng.percent(70) {
            return self.hazard();
        }
        if self.choices_left > 0 && self.generator.rng.percent(70) {
            self.choices_left -= 1;
            // The scheduler guesses a draw, which it may or may not have seen.
            let guess = self.generator.declare("g", Kind::Nat, 0);
            self.drawn.push(guess);
            return vec![Choice(vec![Assign(guess, Number(0))], vec![Assign(guess, Number(1))])];
        }
        let var = self.generator.rng.pick(&self.drawn);
        let is_zero = Equal.of(Variable(var), Number(0));
        vec![match self.generator.rng.between(0, 6) {
            0 => If(self.test(), vec![Abort], vec![]),
            1 => While(self.test(), vec![Skip]),
            2 => While(is_zero, vec![self.root(var)]),
            3 => While(is_zero, vec![If(self.test(), vec![self.root(var)], vec![])]),
            4 => {
                let undo = If(self.test(), vec![Assign(var, Number(0))], vec![]);
                While(is_zero, vec![Uniform(var, Number(0), Number(1)), undo])
            }
            5 => {
                let fall = Assign(var, Subtract.of(Variable(var), Number(1)));
                let step = Random(self.generator.probability(), vec![fall], vec![]);
                While(Greater.of(Variable(var), Number(0)), vec![step])
            }
            _ => Observe(self.test()),
        }]
    }

    /// A step that fails where some value is 0, mostly after one that rules this out.
    fn hazard(&mut self) -> Vec<Statement> {
        let value = self.value();
        let is_zero = Equal.of(value.clone(), Number(0));
        let inverse = Divide.of(Number(1), value.clone());
        let small = Less.of(inverse.clone(), fraction(1, 2));
        let risky = match self.generator.rng.between(0, 5) {
            0 => Random(inverse, vec![self.update()], vec![]),
            1 => Assign(self.alarm, Or.of(Variable(self.alarm), small)),
            2 => Observe(And.of(And.of(self.test(), Not.of(is_zero.clone())), Not.of(small))),
            3 => Assign(self.alarm, Or.of(Or.of(self.condition(), is_zero.clone()), small)),
            4 => Assign(self.total, Add.of(Variable(self.total), Modulo.of(self.natural(), value))),
            _ => {
                let var = self.generator.declare("d", Kind::Nat, 0);
                self.drawn.push(var);
                match self.generator.rng.percent(50) {
                    true => Uniform(var, Number(1), value),
                    false => Assign(var, Add.of(value, Negate.of(Number(1)))),
                }
            }
        };
        let shield = match self.generator.rng.between(0, 5) {
            0 => Skip,
            1 => If(is_zero, vec![Abort], vec![]),
            2 => While(is_zero, vec![Skip]),
            3 => return vec![risky, Observe(Not.of(is_zero))],
            _ => Observe(Not.of(is_zero)),
        };
        vec![shield, risky]
    }

    fn post(&mut self) -> Expr {
        let share = |this: &mut Self, value| Divide.of(value, this.generator.number(1, 3));
        let signed = self.generator.shape.signed;
        let total = if signed { Variable(self.total) } else { Abs.of(Variable(self.total)) };
        match self.generator.rng.between(0, 4) {
            0 => total,
            1 => Add.of(total, self.value()),
            2 => self.chain(if signed { &[Add, Subtract] } else { &[Add] }, share),
            3 => Iverson.of(Equal.of(self.value(), self.value())),
            _ => self.natural(),
        }
    }
}
