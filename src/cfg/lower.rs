//! Lowers a program's statements to the control-flow graph.

use super::builder::{Builder, LATER};
use super::context::Lowering;
use super::names::{Names, check_fit};
use super::scope::{Meaning, Scope};
use super::typing::Typer;
use super::{BinaryOp, Expr, Graph, Instruction, NodeId, Property, VarId, query};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::{Ast, AstExpr, AstValue, Setting, Statement, StatementKind};

/// The analyses keep a few bits for each variable at each node.
const MAX_STEPS_TIMES_VARIABLES: u64 = 1 << 32;

/// A lowered program, with its names, its own queries and the warnings.
#[derive(Debug)]
pub(crate) struct Lowered {
    pub graph: Graph,
    pub scope: Scope,
    pub queries: Vec<Property>,
    pub warnings: Vec<Diagnostic>,
}

/// `end` is the place that the final node is given.
pub(crate) fn lower(
    mut program: Ast,
    settings: &[Setting],
    end: &Span,
) -> Result<Lowered, Diagnostic> {
    let Names { scope, variables, parameters, overrides, ticks, mut warnings } =
        Names::of(&mut program, settings)?;
    let (typer, graph) = (Typer::new(&scope), Builder::new(&scope, variables));
    let mut lowering = Lowering { scope: &scope, typer, graph, overrides, ticks };
    let steps = lowering.initial_values(&program.body)?;
    lowering.sequence(steps)?;
    lowering.graph.push(Instruction::Done, end);

    let Lowering { mut typer, graph: Builder { variables, nodes, .. }, .. } = lowering;
    let queries = program.queries.iter().map(|query| query::lower(query, &mut typer));
    let queries = queries.collect::<Result<_, _>>()?;
    warnings.extend(query::skipped(&program.skipped));
    if nodes.len() == 1 && variables.is_empty() {
        // More often a file that was not written than a program that is meant.
        warnings.push(Diagnostic::warning(format!("{} has no statements", end.source.name())));
    }
    let graph = Graph { variables, parameters, nodes };
    if graph.nodes.len() as u64 * graph.variables.len() as u64 > MAX_STEPS_TIMES_VARIABLES {
        let (steps, variables) = (graph.nodes.len(), graph.variables.len());
        return Err(Diagnostic::error(format!(
            "{steps} steps times {variables} variables pass the limit of {MAX_STEPS_TIMES_VARIABLES}"
        ))
        .help("use a variable again once its value is no longer needed"));
    }
    debug_assert!(is_in_program_order(&graph));
    Ok(Lowered { graph, scope, queries, warnings })
}

/// Whether every edge has got its target, and only those to a `Loop` lead back.
fn is_in_program_order(graph: &Graph) -> bool {
    graph.ids().all(|from| {
        let is_loop = |id: NodeId| matches!(graph[id].instruction, Instruction::Loop { .. });
        let fits = |to: NodeId| to <= graph.done() && (to > from || is_loop(to));
        graph[from].instruction.successors().into_iter().all(fits)
    })
}

impl Lowering<'_> {
    /// Turns the leading initialisers into initial values, and returns the statements after them.
    /// One that takes long to compute stays a statement, since unrolling heeds the time limit.
    fn initial_values<'s>(
        &mut self,
        mut body: &'s [Statement],
    ) -> Result<&'s [Statement], Diagnostic> {
        while let [Statement { kind: StatementKind::Initialise(name, value), .. }, rest @ ..] = body
        {
            let var = self.target(name)?;
            if !self.overrides.contains_key(&var) {
                let AstValue::Expr(value) = value else { break };
                let lowered = self.typer.number(value)?;
                let Some(initial) = self.typer.evaluate(&lowered, &self.graph.variables)? else {
                    break;
                };
                let variable = &mut self.graph.variables[var.0];
                check_fit(variable.ty, name, &initial, &value.span)?;
                variable.initial = initial;
            }
            body = rest;
        }
        Ok(body)
    }

    fn sequence(&mut self, statements: &[Statement]) -> Result<(), Diagnostic> {
        for (index, statement) in statements.iter().enumerate() {
            if index > 0 {
                self.graph.push(Instruction::Sequence { next: LATER }, &statement.span);
            }
            self.statement(statement)?;
        }
        Ok(())
    }

    /// An empty block, like a missing `else`, is a `skip`.
    fn block(&mut self, statements: &[Statement], owner: &Span) -> Result<(), Diagnostic> {
        if statements.is_empty() {
            self.graph.push(Instruction::Skip { next: LATER }, owner);
        }
        self.sequence(statements)
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Diagnostic> {
        let span = &statement.span;
        match &statement.kind {
            StatementKind::Skip => _ = self.graph.push(Instruction::Skip { next: LATER }, span),
            StatementKind::Abort => _ = self.graph.push(Instruction::Abort, span),
            StatementKind::Initialise(name, value) => {
                let var = self.target(name)?;
                match self.overrides.get(&var) {
                    Some(value) => self.graph.assign(var, Expr::number(value.clone(), span), span),
                    None => self.assignment(var, value, span)?,
                }
            }
            StatementKind::Assign(name, value) => {
                self.assignment(self.target(name)?, value, span)?
            }
            StatementKind::Observe(guard) => {
                let guard = self.typer.guard(guard)?;
                self.graph.push(Instruction::Observe { guard, next: LATER }, span);
            }
            StatementKind::Tick(amount) => {
                let ticks = self.ticks.expect("the survey has seen this statement");
                let sum = Expr::binary(
                    BinaryOp::Add,
                    Expr::variable(ticks, span),
                    self.typer.number(amount)?,
                    span,
                );
                self.graph.assign(ticks, sum, span);
            }
            StatementKind::If(arms, otherwise) => self.conditional(arms, otherwise, span)?,
            StatementKind::While(guard, body) => {
                let head = self.graph.begin_loop(self.typer.guard(guard)?, true, span);
                self.block(body, span)?;
                self.graph.end_loop(head);
            }
            StatementKind::Repeat(count, body) => {
                self.repeat(count, span, |this| this.sequence(body))?
            }
            StatementKind::Choice(left, probability, right) => {
                let fork = self.fork(probability.as_ref(), span)?;
                self.block(left, span)?;
                let after_left = std::mem::replace(&mut self.graph.exits, vec![(fork, 1)]);
                self.block(right, span)?;
                self.graph.exits.extend(after_left);
            }
        }
        Ok(())
    }

    fn assignment(&mut self, var: VarId, value: &AstValue, span: &Span) -> Result<(), Diagnostic> {
        match value {
            AstValue::Expr(value) => self.graph.assign(var, self.typer.number(value)?, span),
            AstValue::Draw(distribution) => self.draw(var, distribution, span)?,
        }
        Ok(())
    }

    fn conditional(
        &mut self,
        arms: &[(AstExpr, Vec<Statement>)],
        otherwise: &[Statement],
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let mut joined = Vec::new();
        for (index, (guard, body)) in arms.iter().enumerate() {
            let place = if index == 0 { span } else { &guard.span };
            let guard = self.typer.guard(guard)?;
            let branch = self
                .graph
                .push(Instruction::Branch { guard, then: LATER, otherwise: LATER }, place);
            self.block(body, place)?;
            joined.append(&mut self.graph.exits);
            self.graph.exits.push((branch, 1));
        }
        self.block(otherwise, span)?;
        self.graph.exits.append(&mut joined);
        Ok(())
    }

    fn fork(&mut self, probability: Option<&AstExpr>, span: &Span) -> Result<NodeId, Diagnostic> {
        let instruction = match probability {
            None => Instruction::Choose { left: LATER, right: LATER },
            Some(probability) => Instruction::Random {
                branches: self.both_ways(probability)?.map(|weight| (weight, LATER)).into(),
            },
        };
        Ok(self.graph.push(instruction, span))
    }

    fn target(&self, name: &Span) -> Result<VarId, Diagnostic> {
        let binding = self.scope.get(name)?;
        match binding.meaning {
            Meaning::Variable(var, _) => Ok(var),
            _ => Err(Diagnostic::error(format!(
                "`{}` is no variable, and cannot be assigned",
                name.excerpt()
            ))
            .at(name)
            .related(&binding.span, "declared here")),
        }
    }
}
