//! Random expressions. By construction none of them fails at run time, in any state.

use super::ast::Binary::{
    Add, And, AtLeast, AtMost, Divide, Equal, Greater, Less, Max, Min, Modulo, Multiply, Or, Power,
    Subtract, Unequal,
};
use super::ast::Expr::{self, Number, Parameter, Variable};
use super::ast::Unary::{Abs, Ceil, Floor, Iverson, Negate, Not};
use super::ast::{Binary, Kind};
use super::generator::Generator;

const COMPARISONS: [Binary; 7] = [Equal, Equal, Unequal, Less, AtMost, Greater, AtLeast];

pub fn fraction(numerator: u32, denominator: u32) -> Expr {
    Divide.of(Number(numerator), Number(denominator))
}

impl Generator {
    pub fn number(&mut self, low: u32, high: u32) -> Expr {
        Number(self.rng.between(low, high))
    }

    pub fn small_variable(&mut self) -> Expr {
        Variable(self.rng.pick(&self.small))
    }

    /// A number at an edge of 32-bit integers, doubles' integers, 64-bit integers or doubles.
    pub fn huge(&mut self) -> Expr {
        let power = Power.of(Number(2), Number(self.rng.pick(&[31, 32, 53, 62, 63, 64, 1100])));
        self.rng.pick(&[Add, Subtract]).of(power, self.number(0, 2))
    }

    /// A whole number from the small variables, of either sign.
    pub fn integer(&mut self, depth: u32) -> Expr {
        if depth == 0 {
            return if self.rng.percent(70) { self.small_variable() } else { self.number(0, 3) };
        }
        let a = self.integer(depth - 1);
        match self.rng.between(0, 13) {
            0..=6 => {
                let operator = self.rng.pick(&[Add, Add, Subtract, Subtract, Multiply, Min, Max]);
                operator.of(a, self.integer(depth - 1))
            }
            7 => self.rng.pick(&[Negate, Abs]).of(a),
            8 => self.rng.pick(&[Floor, Ceil]).of(Divide.of(a, self.number(2, 3))),
            9 => Modulo.of(a, self.number(2, 3)),
            10 => Modulo.of(a, Negate.of(self.number(2, 3))),
            11 => Power.of(a, self.number(0, 2)),
            12 if self.shape.extreme => self.rng.pick(&[Add, Multiply]).of(a, self.huge()),
            _ => Add.of(a, Iverson.of(self.guard(0))),
        }
    }

    /// A number that is not negative, from the small variables.
    pub fn natural(&mut self) -> Expr {
        let index = self.rng.pick(&self.small);
        self.magnitude(index)
    }

    fn magnitude(&mut self, index: usize) -> Expr {
        match self.signed.contains(&index) {
            true if self.rng.percent(50) => Abs.of(Variable(index)),
            true => Max.of(Variable(index), Number(0)),
            false => Variable(index),
        }
    }

    pub fn guard(&mut self, depth: u32) -> Expr {
        if depth > 0 && self.rng.percent(35) {
            let a = self.guard(depth - 1);
            return match self.rng.between(0, 4) {
                0 => Not.of(a),
                1 | 2 => And.of(a, self.guard(depth - 1)),
                _ => Or.of(a, self.guard(depth - 1)),
            };
        }
        let compare = self.rng.pick(&COMPARISONS);
        let counter = self.rng.pick(&self.counters);
        match (self.rng.between(0, 11), self.flag, self.real) {
            (0..=2, ..) if counter.in_guards => self.counter_test(counter.index),
            (3, Some(flag), _) => Variable(flag),
            (4, _, Some(real)) => compare.of(Variable(real), fraction(self.rng.between(1, 5), 2)),
            (5, ..) if depth > 0 => compare.of(self.integer(1), self.integer(0)),
            (6, ..) => compare.of(Divide.of(self.small_variable(), Number(2)), fraction(1, 2)),
            _ => compare.of(self.small_variable(), self.number(0, 2)),
        }
    }

    /// Mostly a comparison with a constant, which lets the counter be capped.
    fn counter_test(&mut self, index: usize) -> Expr {
        let (compare, counter) = (self.rng.pick(&COMPARISONS), Variable(index));
        match self.rng.between(0, 11) {
            0 => compare.of(Modulo.of(counter, Number(2)), Number(1)),
            1 => compare.of(counter, self.integer(0)),
            2 => compare.of(Add.of(counter, Number(1)), self.number(1, 4)),
            3 => compare.of(counter, fraction(self.rng.pick(&[1, 3, 5]), 2)),
            4 | 5 => compare.of(self.number(0, 4), counter),
            _ => compare.of(counter, self.number(0, 4)),
        }
    }

    pub fn goal(&mut self) -> Expr {
        let counter = self.rng.pick(&self.counters).index;
        if self.shape.counting {
            return self.counter_test(counter);
        }
        match self.rng.between(0, 9) {
            0 => Expr::Bool(true),
            1..=3 => self.counter_test(counter),
            4 => self.rng.pick(&[And, Or]).of(self.counter_test(counter), self.guard(0)),
            _ => self.guard(1),
        }
    }

    /// Often linear in a counter, which lets the counter become a reward.
    pub fn post(&mut self) -> Expr {
        if self.shape.counting && !self.shape.extreme && self.rng.percent(70) {
            return self.linear_post();
        }
        let [first, second] = [(); 2].map(|()| {
            let index = self.rng.pick(&self.counters).index;
            self.magnitude(index)
        });
        let post = match (self.rng.between(0, 13), self.real) {
            (0..=3, _) => first,
            (4, _) => Add.of(Multiply.of(self.number(2, 3), first), self.natural()),
            (5, _) => Add.of(Divide.of(first, Number(2)), Add.of(second, Number(1))),
            (6, _) => Multiply.of(first, self.rng.pick(&[second, Number(2)])),
            (7, _) => Multiply.of(Iverson.of(self.guard(0)), first),
            (8, _) => Min.of(first, self.number(1, 4)),
            (9, _) => Max.of(Subtract.of(self.number(2, 5), first), Number(0)),
            (10, _) => Abs.of(self.integer(2)),
            (11 | 12, Some(real)) => Variable(real),
            _ => Add.of(self.natural(), self.number(0, 1)),
        };
        match self.shape.extreme && self.rng.percent(25) {
            true => self.rng.pick(&[Multiply, Divide, Add]).of(post, self.huge()),
            false => post,
        }
    }

    /// A post-expectation of either sign, made from one that is never negative.
    pub fn with_losses(&mut self, post: Expr) -> Expr {
        let counter = Variable(self.rng.pick(&self.counters).index);
        match self.rng.between(0, 7) {
            0 => Negate.of(post),
            1 => Add.of(post, Negate.of(self.number(1, 3))),
            2 => Add.of(self.number(1, 3), Negate.of(post)),
            3 => Add.of(post, Negate.of(self.post())),
            4 => Multiply.of(post, Add.of(self.small_variable(), Negate.of(Number(1)))),
            5 => Add.of(self.small_variable(), Negate.of(counter)),
            6 => Add.of(counter, Negate.of(Multiply.of(Number(50), Iverson.of(self.guard(0))))),
            _ => Subtract.of(self.integer(1), Divide.of(self.integer(0), Number(2))),
        }
    }

    fn linear_post(&mut self) -> Expr {
        let (index, x) = (self.rng.pick(&self.counters).index, self.small_variable());
        let counter = Variable(index);
        match (self.signed.contains(&index), self.rng.between(0, 5)) {
            // In a finite program a counter takes only so many steps.
            (true, _) if self.shape.finite => Add.of(counter, Number(10_000)),
            (true, _) => Abs.of(counter),
            (_, 0) if self.shape.finite => Add.of(Number(10_000), Negate.of(counter)),
            // Never negative, but no interval shows that.
            (_, 1 | 2) => Add.of(counter, Subtract.of(Abs.of(x.clone()), Abs.of(x))),
            _ => Add.of(Multiply.of(self.number(1, 2), counter), self.natural()),
        }
    }

    /// A probability strictly between 0 and 1.
    pub fn coin(&mut self) -> Expr {
        let (numerator, denominator) =
            self.rng.pick(&[(1, 2), (1, 2), (1, 2), (1, 3), (2, 3), (3, 4), (3, 5), (9, 10)]);
        fraction(numerator, denominator)
    }

    pub fn probability(&mut self) -> Expr {
        if self.shape.parameters > 0 && self.rng.percent(60) {
            return self.open_probability();
        }
        if self.shape.extreme && self.rng.percent(40) {
            let exponent = Number(self.rng.pick(&[9, 17, 40, 170, 320]));
            let tiny = Divide.of(self.number(1, 3), Power.of(Number(10), exponent));
            return match self.rng.between(0, 4) {
                0 | 1 => tiny,
                2 | 3 => Subtract.of(Number(1), tiny),
                _ => Add.of(fraction(1, 2), tiny),
            };
        }
        match self.rng.between(0, 19) {
            0 => self.number(0, 1),
            1 | 2 => Divide.of(Number(1), Add.of(self.natural(), self.number(1, 2))),
            3 => Divide.of(Modulo.of(self.integer(1), Number(3)), self.number(2, 3)),
            _ => self.coin(),
        }
    }

    /// Strictly between 0 and 1 wherever the parameters are.
    fn open_probability(&mut self) -> Expr {
        let last = self.shape.parameters as u32 - 1;
        let [p, q] = [(); 2].map(|()| Parameter(self.rng.between(0, last) as usize));
        match self.rng.between(0, 9) {
            0 => Subtract.of(Number(1), p),
            1 => Multiply.of(p, q),
            2 => Divide.of(p, Add.of(Number(1), q)),
            3 => Divide.of(Add.of(p, q), Number(2)),
            4 => Divide.of(p, Add.of(self.natural(), Number(1))),
            _ => p,
        }
    }

    /// A value for a small variable, which keeps it within -2..=3.
    pub fn small_value(&mut self, index: usize) -> Expr {
        let own = Variable(index);
        let counter = self.rng.pick(&self.counters);
        match self.rng.between(0, 11) {
            0..=2 => self.number(0, 3),
            3 => Min.of(Add.of(own, Number(1)), Number(3)),
            4 if self.variables[index].kind == Kind::Nat => Subtract.of(own, self.number(1, 2)),
            4 | 5 if self.signed.contains(&index) => {
                Max.of(Min.of(self.integer(1), Number(2)), Negate.of(Number(2)))
            }
            6 if counter.wild => Modulo.of(Variable(counter.index), Number(3)),
            7 => Iverson.of(self.guard(0)),
            8 => Modulo.of(self.integer(2), self.number(2, 4)),
            _ => Modulo.of(Add.of(self.integer(0), self.number(0, 2)), self.number(2, 3)),
        }
    }
}
