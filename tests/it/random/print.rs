//! Prints a random program as pGCL.

use std::fmt::{self, Display, Formatter};

use super::ast::{Binary, Expr, Kind, PARAMETER_NAMES, Program, Statement, Unary};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for name in &PARAMETER_NAMES[..self.parameters] {
            writeln!(f, "rparam {name};")?;
        }
        for variable in &self.variables {
            let (name, initial) = (&variable.name, variable.initial);
            match variable.kind {
                Kind::Bool => writeln!(f, "bool {name} := {};", initial != 0)?,
                Kind::Nat => writeln!(f, "nat {name} := {initial};")?,
                Kind::Int => writeln!(f, "int {name} := {initial};")?,
                Kind::Real => writeln!(f, "real {name} := {initial};")?,
            }
        }
        self.body.iter().try_for_each(|statement| writeln!(f, "{};", self.statement(statement)))
    }
}

impl Program {
    pub fn statement(&self, statement: &Statement) -> String {
        let name = |index: &usize| &self.variables[*index].name;
        let (show, block) = (|expr| self.show(expr), |body: &[Statement]| self.block(body));
        match statement {
            Statement::Skip => "skip".into(),
            Statement::Abort => "abort".into(),
            Statement::Assign(x, value) => format!("{} := {}", name(x), show(value)),
            Statement::Uniform(x, low, high) => {
                format!("{} := unif({}, {})", name(x), show(low), show(high))
            }
            Statement::Geometric(x, p) => format!("{} := geometric({})", name(x), show(p)),
            Statement::Observe(guard) => format!("observe({})", show(guard)),
            Statement::If(guard, a, b) => {
                format!("if ({}) {} else {}", show(guard), block(a), block(b))
            }
            Statement::While(guard, body) => format!("while ({}) {}", show(guard), block(body)),
            Statement::Repeat(times, body) => format!("loop({times}) {}", block(body)),
            Statement::Random(p, a, b) => format!("{} [{}] {}", block(a), show(p), block(b)),
            Statement::Choice(a, b) => format!("{} [] {}", block(a), block(b)),
        }
    }

    fn block(&self, body: &[Statement]) -> String {
        match body {
            [] => "{ }".into(),
            [only] if only.blocks().is_empty() => format!("{{ {} }}", self.statement(only)),
            _ => {
                let statements: Vec<_> = body.iter().map(|s| self.statement(s)).collect();
                format!("{{\n    {}\n}}", statements.join(";\n").replace('\n', "\n    "))
            }
        }
    }

    pub fn show(&self, expr: &Expr) -> String {
        let operand = |expr: &Expr| match expr {
            Expr::Binary(Binary::Min | Binary::Max, ..) => self.show(expr),
            Expr::Binary(..) | Expr::Unary(Unary::Negate | Unary::Not, _) => {
                format!("({})", self.show(expr))
            }
            _ => self.show(expr),
        };
        match expr {
            Expr::Number(number) => number.to_string(),
            Expr::Bool(holds) => holds.to_string(),
            Expr::Variable(index) => self.variables[*index].name.clone(),
            Expr::Parameter(index) => PARAMETER_NAMES[*index].into(),
            Expr::Unary(Unary::Negate, a) => format!("-{}", operand(a)),
            Expr::Unary(Unary::Not, a) => format!("!{}", operand(a)),
            Expr::Unary(Unary::Iverson, a) => format!("[{}]", self.show(a)),
            Expr::Unary(Unary::Abs, a) => format!("abs({})", self.show(a)),
            Expr::Unary(Unary::Floor, a) => format!("floor({})", self.show(a)),
            Expr::Unary(Unary::Ceil, a) => format!("ceil({})", self.show(a)),
            Expr::Binary(operator @ (Binary::Min | Binary::Max), a, b) => {
                format!("{}({}, {})", spelling(*operator), self.show(a), self.show(b))
            }
            Expr::Binary(operator, a, b) => {
                format!("{} {} {}", operand(a), spelling(*operator), operand(b))
            }
        }
    }
}

fn spelling(operator: Binary) -> &'static str {
    match operator {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Modulo => "%",
        Binary::Power => "^",
        Binary::Min => "min",
        Binary::Max => "max",
        Binary::Equal => "=",
        Binary::Unequal => "!=",
        Binary::Less => "<",
        Binary::AtMost => "<=",
        Binary::Greater => ">",
        Binary::AtLeast => ">=",
        Binary::And => "&",
        Binary::Or => "|",
    }
}
