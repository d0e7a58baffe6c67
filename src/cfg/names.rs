//! Decides what each name of a program stands for, and applies `--const` and `--data`.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::{Binding, Grid, Meaning, Scope, Sort, unknown};
use super::settings::{self, Given};
use super::survey::{Function, Survey, Usage};
use super::tables::describe;
use super::typer::Typer;
use super::{Parameter, Type, VarId, Variable};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::{self, Ast, AstExpr, AstExprKind, AstFunction, Role, Setting, TypeName};

/// More warnings than this would only bury the result.
const MAX_WARNINGS: usize = 10;

/// The most elements of all the program's arrays together.
const MAX_ELEMENTS: usize = 100_000;

/// The resolved names of a program.
#[derive(Default)]
pub(super) struct Names {
    pub scope: Scope,
    pub variables: Vec<Variable>,
    pub parameters: Vec<Parameter>,
    /// What `--const` gives to variables, in place of their initialisers.
    pub overrides: FxHashMap<VarId, Rational>,
    pub ticks: Option<VarId>,
    pub functions: FxHashMap<String, Function>,
    pub warnings: Vec<Diagnostic>,
}

impl Names {
    /// Takes the declarations and the functions out of `program`.
    pub fn of(
        program: &mut Ast,
        constants: Vec<Setting>,
        data: Vec<Setting>,
    ) -> Result<Self, Diagnostic> {
        let set: FxHashSet<_> = constants.iter().chain(&data).map(|it| it.name.text()).collect();
        let Survey { names: uses, first_tick, functions, .. } =
            Survey::of(program, |name| set.contains(name));
        let uses: IndexMap<String, Usage> =
            uses.into_iter().map(|(name, usage)| (name.to_owned(), usage)).collect();
        let mut roles = declared(std::mem::take(&mut program.declarations))?;

        let taken = |name: &String| {
            roles.contains_key(name) || uses.get(name).is_some_and(|usage| usage.in_statements)
        };
        let ticks = first_tick.map(|span| {
            let mut names = (0..).map(|underscores| "_".repeat(underscores) + "ticks");
            (names.find(|name| !taken(name)).unwrap_or_default(), span)
        });
        let declarations = roles.len();
        for (name, usage) in &uses {
            let role = match usage {
                _ if usage.read_in_size && !usage.assigned => Role::Parameter(TypeName::Int),
                _ if usage.looks_like_a_parameter() => Role::Parameter(TypeName::Real),
                _ => Role::Variable(TypeName::Real),
            };
            roles.entry(name.clone()).or_insert_with(|| (usage.first.clone(), role));
        }
        if let Some((name, span)) = &ticks {
            roles.insert(name.clone(), (span.clone(), Role::Variable(TypeName::Real)));
        }

        if let Some(stray) =
            constants.iter().chain(&data).find(|it| !roles.contains_key(it.name.text()))
        {
            return Err(unknown(&stray.name, roles.keys().map(String::as_str)));
        }
        let is_table = |name: &str| match &roles[name].1 {
            Role::Constant(definition) => matches!(definition.kind, AstExprKind::List(_)),
            role => matches!(role, Role::Array(..)),
        };
        let mut values = settings::evaluate(constants, data, is_table)?;
        let mut names = Self::default();
        let (mut never_set, mut arrays) = (Vec::new(), Vec::new());
        for (index, (name, (span, role))) in roles.into_iter().enumerate() {
            let (usage, value) = (uses.get(&name), values.swap_remove(&name));
            let is_set = value.is_some();
            let meaning = match (role, value) {
                (Role::Array(ty, sizes), value) => {
                    arrays.push((span, Type::from(ty), sizes, value));
                    continue;
                }
                (role, Some(table)) if !table.shape.is_empty() => {
                    let is_free = index >= declarations && usage.is_none_or(|it| !it.assigned);
                    as_table(table, &role, is_free, &span)?
                }
                (role, value) => names.meaning(&name, &span, role, usage, value.as_ref())?,
            };
            if let Meaning::Variable(var, _) = meaning {
                if ticks.as_ref().is_some_and(|(ticks, _)| *ticks == name) {
                    names.ticks = Some(var);
                } else if let Some(usage) =
                    usage.filter(|usage| !usage.assigned && !usage.replaced && !is_set)
                {
                    never_set.push((usage.first.clone(), index < declarations));
                }
            }
            if matches!(meaning, Meaning::Open(_)) && index >= declarations {
                names.warn_if_misspelt(&span, &uses);
            }
            names.scope.bind(name, Binding { meaning, span });
        }
        names.arrays(arrays)?;
        names.warn(&never_set, &uses);
        for (definition, own) in std::mem::take(&mut program.functions).into_iter().zip(functions) {
            names.function(own.of(definition))?;
        }
        Ok(names)
    }

    /// Makes a variable of each element. This comes last, since a size may read any constant.
    fn arrays(
        &mut self,
        arrays: Vec<(Span, Type, Vec<AstExpr>, Option<Given>)>,
    ) -> Result<(), Diagnostic> {
        let (scalars, mut budget) = (self.variables.len(), Default::default());
        for (span, ty, sizes, given) in arrays {
            let mut typer = Typer::resuming(&self.scope, budget);
            let shape = typer.shape(&span, &sizes)?;
            budget = typer.suspend();
            if self.variables.len() - scalars + shape.iter().product::<usize>() > MAX_ELEMENTS {
                let message =
                    format!("the arrays pass the limit of {MAX_ELEMENTS} elements in all");
                return Err(Diagnostic::error(message).at(&span));
            }
            let array = Grid::array(&span, ty, shape, |name| {
                let initial = Rational::default();
                self.variables.push(Variable {
                    name,
                    ty,
                    initial,
                    temporary: false,
                    span: span.clone(),
                });
                VarId(self.variables.len() - 1)
            });
            if let Some(given) = given {
                if !given.shape.is_empty() && given.shape != array.shape {
                    return Err(given.mismatch(&describe(&array.shape), &span));
                }
                for (var, value) in array.elements().zip(given.values.iter().cycle()) {
                    check_fit(ty, &span, value, &given.written.span)?;
                    self.variables[var.0].initial = value.clone();
                    self.overrides.insert(var, value.clone());
                }
            }
            self.scope
                .bind(span.text().to_owned(), Binding { meaning: Meaning::Array(array), span });
        }
        Ok(())
    }

    fn function(&mut self, function: Function) -> Result<(), Diagnostic> {
        let AstFunction { name, declarations, .. } = &function.definition;
        let mut seen = FxHashMap::default();
        for own in declarations.iter().map(|declaration| &declaration.name) {
            if let Some(first) = seen.insert(own.text(), own) {
                return Err(declared_twice(own, first));
            }
        }
        if let Some(first) = self.functions.get(name.text()) {
            return Err(declared_twice(name, &first.definition.name));
        }
        let room = MAX_WARNINGS.saturating_sub(self.warnings.len());
        for unset in function.undeclared.iter().filter(|it| !function.assigns(it)).take(room) {
            let text = unset.excerpt();
            self.warnings.push(
                Diagnostic::warning(format!(
                    "`{text}` is read but never assigned in `{}`, so it stays 0",
                    name.excerpt()
                ))
                .at(unset)
                .help("a function sees no variable of the program: pass it as an argument"),
            );
        }
        self.functions.insert(name.text().to_owned(), function);
        Ok(())
    }

    fn meaning(
        &mut self,
        name: &str,
        span: &Span,
        role: Role,
        usage: Option<&Usage>,
        value: Option<&Given>,
    ) -> Result<Meaning, Diagnostic> {
        let fitted = |ty: Type, given: &Given| {
            check_fit(ty, span, &given.values[0], &given.written.span)
                .map(|()| given.values[0].clone())
        };
        Ok(match (role, value) {
            (Role::Variable(ty), _) => {
                let (var, ty) = (VarId(self.variables.len()), ty.into());
                let initial = value.map(|value| fitted(ty, value)).transpose()?;
                self.overrides.extend(initial.clone().map(|initial| (var, initial)));
                let (name, initial) = (name.to_owned(), initial.unwrap_or_default());
                self.variables.push(Variable {
                    name,
                    ty,
                    initial,
                    temporary: false,
                    span: span.clone(),
                });
                Meaning::Variable(var, ty)
            }
            (Role::Parameter(ty), Some(given)) => {
                let ty = Type::from(ty);
                let sort = match (ty, given.sort) {
                    (Type::Bool, _) => Sort::Truth,
                    (_, Sort::Truth) => Sort::Number,
                    (_, sort) => sort,
                };
                Meaning::Fixed { value: fitted(ty, given)?, sort, could_be_open: ty == Type::Real }
            }
            (Role::Parameter(TypeName::Real), None) => {
                let is_read = usage.is_some_and(|usage| usage.in_statements);
                Meaning::Open(is_read.then(|| {
                    self.parameters.push(Parameter { name: name.to_owned(), span: span.clone() });
                    self.parameters.len() - 1
                }))
            }
            (Role::Parameter(_), None) => {
                let name = span.excerpt();
                return Err(Diagnostic::error(format!("the parameter `{name}` needs a value"))
                    .at(span)
                    .note("only a real parameter can stay open")
                    .help(format!("give it one with `--const {name}=VALUE`")));
            }
            (Role::Constant(definition), None) => Meaning::Constant(definition),
            (Role::Constant(AstExpr { kind: AstExprKind::List(_), .. }), Some(given)) => {
                return Err(given.mismatch("a table", span));
            }
            (Role::Constant(_), Some(Given { values, sort, .. })) => {
                Meaning::Fixed { value: values[0].clone(), sort: *sort, could_be_open: false }
            }
            (Role::Array(..), _) => unreachable!("arrays come last"),
        })
    }

    /// An undeclared name in a probability is a parameter, even if it is a misspelling.
    fn warn_if_misspelt(&mut self, parameter: &Span, uses: &IndexMap<String, Usage>) {
        /// Short names are alike by chance.
        const SHORTEST: usize = 4;
        if parameter.text().len() < SHORTEST || self.parameters.len() > MAX_WARNINGS {
            return;
        }
        if let Some(meant) = nearest(parameter.text(), assigned(uses)) {
            let text = parameter.excerpt();
            self.warnings.push(
                Diagnostic::warning(format!("`{text}` is never assigned, so it is a parameter"))
                    .at(parameter)
                    .help(format!(
                        "did you mean `{meant}`? If not, declare it with `rparam {text}`"
                    )),
            );
        }
    }

    /// Warns of the variables that are only read, each given with whether it is declared.
    fn warn(&mut self, never_set: &[(Span, bool)], uses: &IndexMap<String, Usage>) {
        for (name, is_declared) in never_set.iter().take(MAX_WARNINGS) {
            let candidates = assigned(uses).chain(["true", "false"]);
            let meant = nearest(name.text(), candidates).filter(|_| !is_declared);
            let text = name.excerpt();
            self.warnings.push(
                Diagnostic::warning(format!("`{text}` is read but never assigned, so it stays 0"))
                    .at(name)
                    .help(format!("give it a value with `--const {text}=VALUE`"))
                    .help_if(meant.map(|meant| format!("did you mean `{meant}`?"))),
            );
        }
        if let more @ 1.. = never_set.len().saturating_sub(MAX_WARNINGS) {
            self.warnings.push(Diagnostic::warning(format!("the same holds for {more} more")));
        }
    }
}

/// The meaning of a name that is given a table. One that `is_free` is neither declared nor assigned.
fn as_table(
    table: Given,
    role: &Role,
    is_free: bool,
    declared: &Span,
) -> Result<Meaning, Diagnostic> {
    match role {
        Role::Constant(AstExpr { kind: AstExprKind::Number(_) | AstExprKind::Bool(_), .. }) => {}
        Role::Constant(_) => return Ok(Meaning::Constant(table.written)),
        _ if is_free => return Ok(Meaning::Constant(table.written)),
        _ => {}
    }
    Err(table.mismatch("a number", declared))
}

fn assigned(uses: &IndexMap<String, Usage>) -> impl Iterator<Item = &str> {
    uses.iter().filter(|(_, usage)| usage.assigned).map(|(name, _)| name.as_str())
}

type Roles = IndexMap<String, (Span, Role)>;

fn declared(declarations: Vec<syntax::Declaration>) -> Result<Roles, Diagnostic> {
    let mut roles = Roles::new();
    for syntax::Declaration { name, role } in declarations {
        match roles.entry(name.text().to_owned()) {
            Entry::Vacant(entry) => _ = entry.insert((name, role)),
            Entry::Occupied(first) => {
                return Err(declared_twice(&name, &first.get().0)
                    .note("a declaration holds for the whole program"));
            }
        }
    }
    Ok(roles)
}

fn declared_twice(name: &Span, first: &Span) -> Diagnostic {
    Diagnostic::error(format!("`{}` is declared twice", name.excerpt()))
        .at(name)
        .related(first, "first declared here")
}

/// Fails at `place` unless the variable or parameter `name` of type `ty` can hold `value`.
pub(super) fn check_fit(
    ty: Type,
    name: &Span,
    value: &Rational,
    place: &Span,
) -> Result<(), Diagnostic> {
    let holds = match ty {
        _ if ty.admits(value) => return Ok(()),
        Type::Bool => "`true` or `false`",
        Type::Nat => "a whole number that is not negative",
        Type::Int | Type::Real => "a whole number",
    };
    Err(Diagnostic::error(format!("`{}` must be {holds}", name.excerpt()))
        .at(place)
        .related(name, "declared here"))
}

impl From<TypeName> for Type {
    fn from(name: TypeName) -> Self {
        match name {
            TypeName::Bool => Self::Bool,
            TypeName::Nat => Self::Nat,
            TypeName::Int => Self::Int,
            TypeName::Real => Self::Real,
        }
    }
}
