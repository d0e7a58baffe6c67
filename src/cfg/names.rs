//! Decides what each name of a program stands for, and applies `--const`.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxHashMap;

use super::scope::{Binding, Meaning, Scope, Sort, unknown};
use super::survey::{Survey, Usage};
use super::typing::Typer;
use super::{Parameter, Type, VarId, Variable};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::{self, Ast, Role, Setting, TypeName};

/// More warnings than this would only bury the result.
const MAX_WARNINGS: usize = 10;

/// A setting of `--const`, evaluated.
struct Given<'a> {
    value: Rational,
    sort: Sort,
    place: &'a Span,
}

/// The resolved names of a program.
#[derive(Default)]
pub(super) struct Names {
    pub scope: Scope,
    pub variables: Vec<Variable>,
    pub parameters: Vec<Parameter>,
    /// What `--const` gives to variables, in place of their initialisers.
    pub overrides: FxHashMap<VarId, Rational>,
    pub ticks: Option<VarId>,
    pub warnings: Vec<Diagnostic>,
}

impl Names {
    /// Takes the declarations out of `program`.
    pub fn of(program: &mut Ast, settings: &[Setting]) -> Result<Self, Diagnostic> {
        let Survey { names: uses, first_tick, .. } = Survey::of(program, settings);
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
            let is_parameter =
                usage.read_in_probability && !usage.read_elsewhere && !usage.assigned;
            let role = if is_parameter { Role::Parameter } else { Role::Variable };
            roles
                .entry(name.clone())
                .or_insert_with(|| (usage.first.clone(), role(TypeName::Real)));
        }
        if let Some((name, span)) = &ticks {
            roles.insert(name.clone(), (span.clone(), Role::Variable(TypeName::Real)));
        }

        let values = values(settings, &roles)?;
        let mut names = Self::default();
        let mut never_set = Vec::new();
        for (index, (name, (span, role))) in roles.into_iter().enumerate() {
            let (usage, value) = (uses.get(&name), values.get(name.as_str()));
            let meaning = names.meaning(&name, &span, role, usage, value)?;
            if let Meaning::Variable(var, _) = meaning {
                if ticks.as_ref().is_some_and(|(ticks, _)| *ticks == name) {
                    names.ticks = Some(var);
                } else if let Some(usage) =
                    usage.filter(|usage| !usage.assigned && !usage.replaced && value.is_none())
                {
                    never_set.push((usage.first.clone(), index < declarations));
                }
            }
            if matches!(meaning, Meaning::Open(_)) && index >= declarations {
                names.warn_if_misspelt(&span, &uses);
            }
            names.scope.bind(name, Binding { meaning, span });
        }
        names.warn(&never_set, &uses);
        Ok(names)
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
            check_fit(ty, span, &given.value, given.place).map(|()| given.value.clone())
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
            (Role::Constant(_), Some(Given { value, sort, .. })) => {
                Meaning::Fixed { value: value.clone(), sort: *sort, could_be_open: false }
            }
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
                return Err(Diagnostic::error(format!("`{}` is declared twice", name.excerpt()))
                    .at(&name)
                    .related(&first.get().0, "first declared here")
                    .note("a declaration holds for the whole program"));
            }
        }
    }
    Ok(roles)
}

/// Evaluates the settings of `--const`.
fn values<'a>(
    settings: &'a [Setting],
    roles: &Roles,
) -> Result<FxHashMap<&'a str, Given<'a>>, Diagnostic> {
    let (mut values, nothing) = (FxHashMap::default(), Scope::default());
    let mut typer = Typer::new(&nothing);
    for setting in settings {
        let name = &setting.name;
        if !roles.contains_key(name.text()) {
            return Err(unknown(name, roles.keys().map(String::as_str)));
        }
        let ((value, sort), place) = (typer.closed(&setting.value)?, &setting.value.span);
        if let Some(first) = values.insert(name.text(), Given { value: value.clone(), sort, place })
            && first.value != value
        {
            return Err(Diagnostic::error(format!("`{}` is given two values", name.excerpt()))
                .at(place)
                .related(first.place, "the other one"));
        }
    }
    Ok(values)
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
