//! How a program uses each name, which decides what an undeclared one is.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::source::Span;
use crate::syntax::{Ast, AstExpr, AstValue, Role, Setting, Statement, StatementKind};

pub(super) struct Usage {
    pub first: Span,
    pub assigned: bool,
    pub read_in_probability: bool,
    pub read_elsewhere: bool,
    /// Not just in queries and in constants that no statement reads.
    pub in_statements: bool,
    /// Only in definitions that `--const` has replaced.
    pub replaced: bool,
}

/// What reading a constant reads counts as read in the same place.
pub(super) struct Survey<'a> {
    /// In the order of first use.
    pub names: IndexMap<&'a str, Usage, FxBuildHasher>,
    pub first_tick: Option<Span>,
    constants: FxHashMap<&'a str, &'a AstExpr>,
    in_statements: bool,
}

impl<'a> Survey<'a> {
    pub fn of(program: &'a Ast, settings: &[Setting]) -> Self {
        let definitions = program.declarations.iter().filter_map(|declared| match &declared.role {
            Role::Constant(definition) => Some((declared.name.text(), definition)),
            _ => None,
        });
        let (replaced, definitions): (Vec<_>, Vec<_>) =
            definitions.partition(|(name, _)| settings.iter().any(|it| it.name.text() == *name));
        let mut survey = Self {
            names: IndexMap::default(),
            first_tick: None,
            constants: definitions.iter().copied().collect(),
            in_statements: true,
        };
        survey.block(&program.body);
        survey.in_statements = false;
        let arguments = program.queries.iter().map(|query| query.argument());
        for expr in arguments.chain(definitions.into_iter().map(|(_, definition)| definition)) {
            expr.for_each_name(&mut |name| _ = survey.usage(name));
        }
        // Their names stay known, to `--const` and to properties.
        for (_, definition) in replaced {
            definition.for_each_name(&mut |name| {
                let is_new = !survey.names.contains_key(name.text());
                survey.usage(name).replaced |= is_new;
            });
        }
        survey
    }

    fn usage(&mut self, name: &'a Span) -> &mut Usage {
        self.names.entry(name.text()).or_insert_with(|| Usage {
            first: name.clone(),
            assigned: false,
            read_in_probability: false,
            read_elsewhere: false,
            in_statements: self.in_statements,
            replaced: false,
        })
    }

    fn block(&mut self, statements: &'a [Statement]) {
        for statement in statements {
            match &statement.kind {
                StatementKind::Skip | StatementKind::Abort => {}
                StatementKind::Initialise(name, value) | StatementKind::Assign(name, value) => {
                    self.usage(name).assigned = true;
                    match value {
                        AstValue::Expr(value) => self.read(value, false),
                        AstValue::Draw(distribution) => {
                            distribution.for_each_operand(&mut |expr, is_probability| {
                                self.read(expr, is_probability)
                            })
                        }
                    }
                }
                StatementKind::Observe(guard) => self.read(guard, false),
                StatementKind::Tick(amount) => {
                    self.first_tick.get_or_insert_with(|| statement.span.clone());
                    self.read(amount, false);
                }
                StatementKind::If(arms, otherwise) => {
                    for (guard, body) in arms {
                        self.read(guard, false);
                        self.block(body);
                    }
                    self.block(otherwise);
                }
                StatementKind::While(head, body) | StatementKind::Repeat(head, body) => {
                    self.read(head, false);
                    self.block(body);
                }
                StatementKind::Choice(left, probability, right) => {
                    self.block(left);
                    if let Some(probability) = probability {
                        self.read(probability, true);
                    }
                    self.block(right);
                }
            }
        }
    }

    /// Enters each constant once for each kind of place, so cycles and long chains do no harm.
    fn read(&mut self, expr: &'a AstExpr, is_probability: bool) {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            expr.for_each_name(&mut |name| {
                let usage = self.usage(name);
                let seen = match is_probability {
                    true => &mut usage.read_in_probability,
                    false => &mut usage.read_elsewhere,
                };
                if !std::mem::replace(seen, true) {
                    pending.extend(self.constants.get(name.text()));
                }
            });
        }
    }
}
