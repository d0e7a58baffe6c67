//! Writes a function out where it is called. Its variables are temporaries, named `f.x`.

use super::context::{Lowering, Nested};
use super::scope::{Grid, Local, Locals};
use super::survey::Function;
use super::typer::Operands;
use super::{Expr, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::{self, AstValue, Declaration, MAX_DEPTH, Role};

impl Lowering<'_> {
    /// `var := name(arguments)`.
    pub fn call(
        &mut self,
        var: VarId,
        name: &Span,
        arguments: &[AstValue],
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let function = &self.functions[name.text()];
        let Function { definition, undeclared, .. } = function;
        self.check_call(function, name, arguments.len())?;
        self.depth += 1;
        self.typer.copying.push(span.clone());
        self.typer.spend(1 + (definition.declarations.len() + undeclared.len()) as u64, span)?;

        let (mut locals, mut own) = (Locals::default(), Vec::new());
        let mut variable = |this: &mut Self, name: &str, ty, place: &Span| {
            own.push(this.graph.temporary(
                &format!("{}.{name}", definition.name.text()),
                ty,
                place,
            ));
            own[own.len() - 1]
        };
        let mut arrays = Vec::new();
        for (position, Declaration { name, role, .. }) in definition.declarations.iter().enumerate()
        {
            let (ty, argument) = match (role, arguments.get(position)) {
                (Role::Variable(ty), argument) => (Type::from(*ty), argument),
                (Role::Array(ty, sizes), None) => {
                    arrays.push((name, Type::from(*ty), sizes));
                    continue;
                }
                _ => {
                    let message = format!("an argument cannot fill the array `{}`", name.excerpt());
                    return Err(Diagnostic::error(message).at(span).related(name, "declared here"));
                }
            };
            let value = match argument {
                Some(AstValue::Expr(value)) if !function.assigns(name) => {
                    Some(self.typer.lower(value, ty == Type::Real, 0)?.0)
                }
                _ => None,
            };
            // The function cannot change what an argument reads. So where it does not assign the
            // parameter either, it may as well read the argument: a constant then stays one, and a
            // probability needs no variable that holds a fraction, which some exports lack.
            let constant = value.as_ref().and_then(|value| value.constant(|_| None));
            let local = match (value, constant.filter(|constant| ty.admits(constant))) {
                (Some(value), Some(constant)) => {
                    Local::Value(Expr::number(constant, &value.span), ty.into())
                }
                (Some(value), None) if ty == Type::Real => {
                    if !value.reads_parameter() {
                        // Evaluated once all the same, for its errors.
                        let unread = variable(self, name.text(), ty, name);
                        self.graph.assign(unread, value.clone(), span);
                    }
                    Local::Value(value, ty.into())
                }
                _ => {
                    let var = variable(self, name.text(), ty, name);
                    // The picks of one statement are told apart by where they stand.
                    let place = match argument {
                        Some(AstValue::Pick(ends)) => &ends[0].span,
                        _ => span,
                    };
                    argument.map(|value| self.assignment(var, value, place)).transpose()?;
                    Local::Variable(var, ty)
                }
            };
            locals.insert(name.text().to_owned(), local);
        }
        for name in undeclared {
            let local = Local::Variable(variable(self, name.text(), Type::Real, name), Type::Real);
            locals.insert(name.text().to_owned(), local);
        }

        let outer = std::mem::replace(&mut self.typer.locals, locals);
        for (name, ty, sizes) in arrays {
            let shape = self.typer.shape(name, sizes)?;
            let array = Grid::array(name, ty, shape, |element| variable(self, &element, ty, name));
            self.typer.bind(name, Local::Array(array));
        }
        self.calls.push(name.clone());
        self.sequence(&definition.body)?;
        self.assignment(var, &definition.result, span)?;
        self.calls.pop();
        self.typer.locals = outer;
        own.into_iter().rev().for_each(|var| self.graph.reset(var, span));
        self.typer.copying.pop();
        self.depth -= 1;
        Ok(())
    }

    fn check_call(&self, function: &Function, name: &Span, given: usize) -> Result<(), Diagnostic> {
        let (definition, text) = (&function.definition, name.excerpt());
        if let Some(first) = self.calls.iter().position(|caller| caller.text() == name.text()) {
            let through =
                self.calls.get(first + 1).map(|it| format!(" through `{}`", it.excerpt()));
            return Err(Diagnostic::error(format!(
                "recursion is not supported: `{text}` calls itself{}",
                through.unwrap_or_default()
            ))
            .at(name)
            .help("write a `while` loop in its place"));
        }
        if self.depth > MAX_DEPTH {
            return Err(syntax::too_deep(name).note("the functions count as written out"));
        }
        let most = definition.arity.unwrap_or(definition.declarations.len());
        if given > most || definition.arity.is_some_and(|arity| given < arity) {
            let takes = if definition.arity.is_some() { "takes" } else { "takes at most" };
            let noun = if most == 1 { "argument" } else { "arguments" };
            return Err(Diagnostic::error(format!("`{text}` {takes} {most} {noun}, not {given}"))
                .at(name)
                .related(&definition.name, "declared here"));
        }
        Ok(())
    }
}
