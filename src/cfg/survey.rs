//! How a program uses each name, which decides what an undeclared one is.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::source::Span;
use crate::syntax::{
    Ast, AstExpr, AstExprKind, AstFunction, Declaration, Part, Role, Statement, StatementKind,
};

pub(super) struct Usage {
    pub first: Span,
    pub assigned: bool,
    pub read_in_probability: bool,
    pub read_elsewhere: bool,
    /// In the size of an array.
    pub read_in_size: bool,
    /// Not just in queries and in constants that no statement reads.
    pub in_statements: bool,
    /// Only in definitions that `--const` has replaced.
    pub replaced: bool,
}

impl Usage {
    /// Whether the name is a parameter unless it is declared.
    pub fn looks_like_a_parameter(&self) -> bool {
        self.read_in_probability && !self.read_elsewhere && !self.assigned
    }
}

/// A `fun`, with what its names stand for.
pub(super) struct Function {
    pub definition: AstFunction,
    /// Its variables that it does not declare. Its other free names are the program's.
    pub undeclared: Vec<Span>,
    assigned: FxHashSet<String>,
}

impl Function {
    pub fn assigns(&self, name: &Span) -> bool {
        self.assigned.contains(name.text())
    }
}

/// What the survey has found out about a function.
pub(super) struct OwnNames {
    undeclared: Vec<Span>,
    assigned: FxHashSet<String>,
}

impl OwnNames {
    pub fn of(self, definition: AstFunction) -> Function {
        Function { definition, undeclared: self.undeclared, assigned: self.assigned }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Probability,
    Size,
    Elsewhere,
}

/// What reading a constant reads counts as read in the same place.
#[derive(Default)]
pub(super) struct Survey<'a> {
    /// In the order of first use.
    pub names: IndexMap<&'a str, Usage, FxBuildHasher>,
    pub first_tick: Option<Span>,
    /// For each of the program's functions.
    pub functions: Vec<OwnNames>,
    constants: FxHashMap<&'a str, &'a AstExpr>,
    /// The indices of the loops and aggregates around what is being surveyed.
    indices: Vec<&'a str>,
    past_statements: bool,
}

impl<'a> Survey<'a> {
    /// `is_set` tells the names that get a value from outside.
    pub fn of(program: &'a Ast, is_set: impl Fn(&str) -> bool) -> Self {
        let definitions = program.declarations.iter().filter_map(|declared| match &declared.role {
            Role::Constant(definition) => Some((declared.name.text(), definition)),
            _ => None,
        });
        let (replaced, definitions): (Vec<_>, Vec<_>) =
            definitions.partition(|(name, _)| is_set(name));
        let mut survey =
            Self { constants: definitions.iter().copied().collect(), ..Self::default() };
        survey.block(&program.body);
        survey.sizes(&program.declarations);
        let roles = program.declarations.iter().map(|it| (it.name.text(), &it.role)).collect();
        for function in &program.functions {
            survey.function(function, &roles, &is_set);
        }
        survey.past_statements = true;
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

    /// A name that a function neither declares nor assigns is the program's, unless the program has
    /// a variable of that name. An undeclared one is so only if it is a parameter, or set from outside.
    fn function(
        &mut self,
        function: &'a AstFunction,
        roles: &FxHashMap<&str, &Role>,
        is_set: impl Fn(&str) -> bool,
    ) {
        let mut own = Self::default();
        own.block(&function.body);
        own.sizes(&function.declarations);
        function
            .result
            .for_each_operand(&mut |expr, is_probability| own.operand(expr, is_probability));
        self.first_tick = self.first_tick.take().or(own.first_tick);

        let declared: FxHashSet<_> =
            function.declarations.iter().map(|it| it.name.text()).collect();
        let (mut undeclared, mut assigned) = (Vec::new(), FxHashSet::default());
        for (name, usage) in own.names {
            let is_shared = match roles.get(name) {
                Some(role) => matches!(role, Role::Constant(_) | Role::Parameter(_)),
                None if is_set(name) => self.names.get(name).is_none_or(|it| !it.assigned),
                None => {
                    usage.read_in_size
                        || usage.looks_like_a_parameter()
                            && self.names.get(name).is_none_or(Usage::looks_like_a_parameter)
                }
            };
            assigned.extend(usage.assigned.then(|| name.to_owned()));
            if declared.contains(name) {
                continue;
            }
            if usage.assigned || !is_shared {
                undeclared.push(usage.first);
                continue;
            }
            let places = [
                (usage.read_in_probability, Place::Probability),
                (usage.read_in_size, Place::Size),
                (usage.read_elsewhere, Place::Elsewhere),
            ];
            for (_, place) in places.into_iter().filter(|(is_read, _)| *is_read) {
                if let Some(definition) = self.note(name, &usage.first, place) {
                    self.read(definition, place);
                }
            }
        }
        self.functions.push(OwnNames { undeclared, assigned });
    }

    fn usage(&mut self, name: &'a Span) -> &mut Usage {
        self.usage_of(name.text(), name)
    }

    fn usage_of(&mut self, name: &'a str, place: &Span) -> &mut Usage {
        self.names.entry(name).or_insert_with(|| Usage {
            first: place.clone(),
            assigned: false,
            read_in_probability: false,
            read_elsewhere: false,
            read_in_size: false,
            in_statements: !self.past_statements,
            replaced: false,
        })
    }

    fn sizes(&mut self, declarations: &'a [Declaration]) {
        for declaration in declarations {
            if let Role::Array(_, sizes) = &declaration.role {
                sizes.iter().for_each(|size| self.read(size, Place::Size));
            }
        }
    }

    fn block(&mut self, statements: &'a [Statement]) {
        for statement in statements {
            if matches!(statement.kind, StatementKind::Tick(_)) {
                self.first_tick.get_or_insert_with(|| statement.span.clone());
            }
            for part in statement.parts() {
                match (part, &statement.kind) {
                    (Part::Target(target), _) => {
                        let name = target.name().filter(|it| !self.indices.contains(&it.text()));
                        name.into_iter().for_each(|name| self.usage(name).assigned = true);
                        target
                            .operands()
                            .into_iter()
                            .for_each(|it| self.read(it, Place::Elsewhere));
                    }
                    (Part::Read(expr, is_probability), _) => self.operand(expr, is_probability),
                    (Part::Block(body), StatementKind::For(range, _)) => {
                        self.indices.push(range.index.text());
                        self.block(body);
                        self.indices.pop();
                    }
                    (Part::Block(block), _) => self.block(block),
                }
            }
        }
    }

    fn operand(&mut self, expr: &'a AstExpr, is_probability: bool) {
        self.read(expr, if is_probability { Place::Probability } else { Place::Elsewhere });
    }

    /// Enters each constant once for each kind of place, so cycles and long chains do no harm.
    fn read(&mut self, expr: &'a AstExpr, place: Place) {
        let mut pending = Vec::new();
        self.names_in(expr, place, &mut pending);
        // A constant sees no index.
        let indices = std::mem::take(&mut self.indices);
        while let Some((definition, place)) = pending.pop() {
            self.names_in(definition, place, &mut pending);
        }
        self.indices = indices;
    }

    fn names_in(
        &mut self,
        expr: &'a AstExpr,
        place: Place,
        pending: &mut Vec<(&'a AstExpr, Place)>,
    ) {
        if let Some(name) = expr.name().filter(|name| !self.indices.contains(&name.text())) {
            pending
                .extend(self.note(name.text(), name, place).map(|definition| (definition, place)));
        }
        match &expr.kind {
            // A length reads no entry, and so leaves the parameters among them open.
            AstExprKind::Length(table) => self.names_in(table, Place::Probability, pending),
            AstExprKind::Aggregate(_, range, term) => {
                self.names_in(&range.first, place, pending);
                self.names_in(&range.last, place, pending);
                self.indices.push(range.index.text());
                self.names_in(term, place, pending);
                self.indices.pop();
            }
            _ => expr.operands().into_iter().for_each(|it| self.names_in(it, place, pending)),
        }
    }

    /// Records a read, and returns the definition of a constant that is new to this kind of place.
    fn note(&mut self, name: &'a str, span: &Span, place: Place) -> Option<&'a AstExpr> {
        let usage = self.usage_of(name, span);
        let seen = match place {
            Place::Probability => &mut usage.read_in_probability,
            Place::Size => &mut usage.read_in_size,
            Place::Elsewhere => &mut usage.read_elsewhere,
        };
        let is_new = !std::mem::replace(seen, true);
        self.constants.get(name).copied().filter(|_| is_new)
    }
}
