//! The syntax of random programs, and the values of their expressions.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

pub const PARAMETER_NAMES: [&str; 2] = ["p", "q"];

#[derive(Clone, Debug)]
pub struct Program {
    pub variables: Vec<Variable>,
    /// How many of [`PARAMETER_NAMES`] are declared.
    pub parameters: usize,
    pub body: Vec<Statement>,
    /// The condition of its `P` property.
    pub goal: Expr,
    /// The post-expectation of its `E` property.
    pub post: Expr,
    /// Whether that may be negative.
    pub signed: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    pub initial: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bool,
    Nat,
    Int,
    Real,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Skip,
    Abort,
    Assign(usize, Expr),
    Uniform(usize, Expr, Expr),
    Geometric(usize, Expr),
    Observe(Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Repeat(u32, Vec<Statement>),
    Random(Expr, Vec<Statement>, Vec<Statement>),
    Choice(Vec<Statement>, Vec<Statement>),
}

/// Conditions are expressions with the value 0 or 1.
#[derive(Clone, Debug)]
pub enum Expr {
    Number(u32),
    Bool(bool),
    Variable(usize),
    Parameter(usize),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug)]
pub enum Unary {
    Negate,
    Not,
    Iverson,
    Abs,
    Floor,
    Ceil,
}

#[derive(Clone, Copy, Debug)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Min,
    Max,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    And,
    Or,
}

impl Unary {
    pub fn of(self, operand: Expr) -> Expr {
        Expr::Unary(self, Box::new(operand))
    }
}

impl Binary {
    pub fn of(self, left: Expr, right: Expr) -> Expr {
        Expr::Binary(self, Box::new(left), Box::new(right))
    }
}

pub fn whole(number: u32) -> BigRational {
    BigRational::from_integer(number.into())
}

impl Statement {
    pub fn blocks(&self) -> Vec<&Vec<Statement>> {
        match self {
            Self::If(_, a, b) | Self::Random(_, a, b) | Self::Choice(a, b) => vec![a, b],
            Self::While(_, body) | Self::Repeat(_, body) => vec![body],
            _ => Vec::new(),
        }
    }

    fn chooses(&self) -> bool {
        matches!(self, Self::Choice(..)) || self.blocks().into_iter().flatten().any(Self::chooses)
    }
}

impl Program {
    pub fn is_nondeterministic(&self) -> bool {
        self.body.iter().any(Statement::chooses)
    }

    /// The value of `expr` where the variables have `values` and the parameters are at `point`.
    pub fn evaluate(
        &self,
        expr: &Expr,
        values: &[BigRational],
        point: &[BigRational],
    ) -> BigRational {
        let truth = |holds: bool| whole(holds.into());
        match expr {
            Expr::Number(number) => whole(*number),
            Expr::Bool(holds) => truth(*holds),
            Expr::Variable(index) => values[*index].clone(),
            Expr::Parameter(index) => point[*index].clone(),
            Expr::Unary(operator, operand) => {
                let a = self.evaluate(operand, values, point);
                match operator {
                    Unary::Negate => -a,
                    Unary::Not => truth(a.is_zero()),
                    Unary::Iverson => a,
                    Unary::Abs => a.abs(),
                    Unary::Floor => a.floor(),
                    Unary::Ceil => a.ceil(),
                }
            }
            Expr::Binary(Binary::And, left, right) => {
                let holds = |side| !self.evaluate(side, values, point).is_zero();
                truth(holds(left) && holds(right))
            }
            Expr::Binary(operator, left, right) => {
                let a = self.evaluate(left, values, point);
                let b = self.evaluate(right, values, point);
                match operator {
                    Binary::Add => a + b,
                    Binary::Subtract if a < b && self.reads_nat(expr) == Some(true) => whole(0),
                    Binary::Subtract => a - b,
                    Binary::Multiply => a * b,
                    Binary::Divide => a / b,
                    Binary::Modulo => &a - (&a / &b).floor() * b,
                    Binary::Power => a.pow(b.to_i32().unwrap()),
                    Binary::Min => a.min(b),
                    Binary::Max => a.max(b),
                    Binary::Equal => truth(a == b),
                    Binary::Unequal => truth(a != b),
                    Binary::Less => truth(a < b),
                    Binary::AtMost => truth(a <= b),
                    Binary::Greater => truth(a > b),
                    Binary::AtLeast => truth(a >= b),
                    Binary::And => truth(!a.is_zero() && !b.is_zero()),
                    Binary::Or => truth(!a.is_zero() || !b.is_zero()),
                }
            }
        }
    }

    /// `None` unless `expr` is built from `nat` variables and whole numbers with `+ - * % ^`.
    fn reads_nat(&self, expr: &Expr) -> Option<bool> {
        use Binary::{Add, Modulo, Multiply, Power, Subtract};
        match expr {
            Expr::Number(_) => Some(false),
            Expr::Variable(index) if self.variables[*index].kind == Kind::Nat => Some(true),
            Expr::Binary(Add | Subtract | Multiply | Modulo | Power, left, right) => {
                Some(self.reads_nat(left)? | self.reads_nat(right)?)
            }
            _ => None,
        }
    }
}
