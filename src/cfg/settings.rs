//! The values that `--const` and `--data` give.

use indexmap::IndexMap;
use indexmap::map::Entry;

use super::scope::{Scope, Sort};
use super::tables::describe;
use super::typer::{Typer, require_closed};
use crate::diagnostic::Diagnostic;
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::{AstExpr, AstExprKind, Setting};

/// A setting, evaluated.
pub(super) struct Given {
    pub name: Span,
    /// Empty for a number.
    pub shape: Vec<usize>,
    pub values: Vec<Rational>,
    pub sort: Sort,
    pub written: AstExpr,
}

/// Evaluates the settings. Those of `constants` take the place of those of `data`. `is_table` tells
/// the names for which `[G]` is a list of one entry, and no Iverson bracket.
pub(super) fn evaluate(
    constants: Vec<Setting>,
    data: Vec<Setting>,
    is_table: impl Fn(&str) -> bool,
) -> Result<IndexMap<String, Given>, Diagnostic> {
    let nothing = Scope::default();
    let mut typer = Typer::new(&nothing);
    let mut all = IndexMap::new();
    for settings in [data, constants] {
        let mut own = IndexMap::<String, Given>::new();
        for setting in settings {
            let given = Given::of(setting, &mut typer, &is_table)?;
            match own.entry(given.name.text().to_owned()) {
                Entry::Vacant(entry) => _ = entry.insert(given),
                Entry::Occupied(mut entry) => {
                    let first = entry.get();
                    if (&first.shape, &first.values) != (&given.shape, &given.values) {
                        return Err(Diagnostic::error(format!(
                            "`{}` is given two values",
                            given.name.excerpt()
                        ))
                        .at(&given.written.span)
                        .related(&first.written.span, "the other one"));
                    }
                    entry.insert(given);
                }
            }
        }
        all.extend(own);
    }
    Ok(all)
}

impl Given {
    fn of(
        Setting { name, value }: Setting,
        typer: &mut Typer,
        is_table: impl Fn(&str) -> bool,
    ) -> Result<Self, Diagnostic> {
        require_closed(&value)?;
        let title = format!("`{}`", name.excerpt());
        let is_list = match value.kind {
            AstExprKind::List(_) => true,
            AstExprKind::Iverson(_) => is_table(name.text()) || typer.rows(&value, 0)?.is_some(),
            _ => false,
        };
        let under = |error: Diagnostic| error.note(format!("in the value of {title}"));
        let Some(view) = is_list.then(|| typer.view(&value, &title, 0)).transpose()?.flatten()
        else {
            let is_data = !name.source.name().starts_with("--");
            let (number, sort) =
                typer.closed(&value).map_err(|it| if is_data { under(it) } else { it })?;
            return Ok(Self {
                name,
                shape: Vec::new(),
                values: vec![number],
                sort,
                written: value,
            });
        };
        let values = view.grid.entries.iter().map(|entry| match entry.as_number() {
            Some(number) => Ok(number.clone()),
            None => typer.value(entry).map_err(under),
        });
        let values = values.collect::<Result<_, _>>()?;
        Ok(Self {
            name,
            shape: view.grid.shape.clone(),
            values,
            sort: view.grid.sort,
            written: value,
        })
    }

    /// The error for a value whose shape is not what the `declared` name needs.
    pub fn mismatch(&self, needs: &str, declared: &Span) -> Diagnostic {
        let (name, found) = (self.name.excerpt(), describe(&self.shape));
        let found = if self.shape.is_empty() { found } else { format!("a table of {found}") };
        Diagnostic::error(format!("`{name}` needs {needs}, and is given {found}"))
            .at(&self.written.span)
            .related(declared, "declared here")
    }
}
