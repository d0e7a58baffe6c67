//! Lowers what reads an array or a table.
//!
//! A constant index picks its entry here, so that an element is a variable like any other. Only an
//! index that varies leaves a `Select`, over no more entries than it can reach.

use std::sync::Arc;

use itertools::Itertools;
use num_traits::One;

use super::scope::{Grid, Local, Meaning, Sort};
use super::select::{Axis, Misfit};
use super::typer::{Operands, Typer, arithmetic_sort};
use super::{BinaryOp, Expr, ExprKind, Table, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::number::integer;
use crate::source::Span;
use crate::syntax::{self, AstExpr, AstExprKind, MAX_DEPTH};

pub(super) const MAX_DIMENSIONS: usize = 16;

/// The most elements of one array. Each is a variable, and has its place in every state.
const MAX_ELEMENTS: usize = 100_000;

/// The most entries of all tables together, with the rows and columns that are cut out of them.
const MAX_ENTRIES: usize = 4_000_000;

/// An array or a table, with indices for its first dimensions.
#[derive(Clone)]
pub(super) struct View {
    pub grid: Arc<Grid>,
    pub indices: Vec<Expr>,
}

impl View {
    /// The sizes of the dimensions that have no index yet.
    pub fn shape(&self) -> &[usize] {
        &self.grid.shape[self.indices.len()..]
    }
}

impl Grid {
    /// An array. `element` makes the variable for each name, such as `a[0][2]`.
    pub fn array(
        name: &Span,
        ty: Type,
        shape: Vec<usize>,
        mut element: impl FnMut(String) -> VarId,
    ) -> Arc<Self> {
        let entries = positions(&shape).map(|position| {
            let indices = position.iter().format_with("", |index, f| f(&format_args!("[{index}]")));
            Expr::variable(element(format!("{}{indices}", name.text())), name)
        });
        let entries = entries.collect();
        let title = format!("`{}`", name.excerpt());
        Arc::new(Self { title, shape, entries, sort: ty.into(), rows: Vec::new() })
    }

    /// The variables of an array.
    pub fn elements(&self) -> impl Iterator<Item = VarId> {
        self.entries.iter().filter_map(Expr::as_variable)
    }

    fn axis(&self, dimension: usize) -> Axis {
        let whole =
            if dimension == 0 { self.title.clone() } else { format!("a row of {}", self.title) };
        Axis { size: self.shape[dimension], misfit: Misfit::Outside(whole) }
    }
}

/// Every list of indices for `shape`, with the last one running fastest.
fn positions(shape: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    let any = !shape.contains(&0);
    shape.iter().map(move |&size| if any { 0..size } else { 0..0 }).multi_cartesian_product()
}

/// "a number", "3 entries" or "2 × 3 entries".
pub(super) fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "a number".to_owned(),
        [1] => "1 entry".to_owned(),
        _ => format!("{} entries", shape.iter().format(" × ")),
    }
}

/// A part of a table that is being read: its shape, which is empty for a number.
type Shape = Vec<usize>;

impl Typer<'_> {
    /// The sizes in the declaration of the array `name`.
    pub fn shape(&mut self, name: &Span, sizes: &[AstExpr]) -> Result<Shape, Diagnostic> {
        let refuse = |message: String, place| Diagnostic::error(message).at(place);
        if sizes.len() > MAX_DIMENSIONS {
            return Err(too_many_dimensions(name));
        }
        let (mut shape, mut elements) = (Vec::new(), 1_usize);
        for size in sizes {
            let (lowered, _) = self.lower(size, false, 0)?;
            let mut varies = false;
            lowered.for_each_var(|_| varies = true);
            if varies {
                return Err(refuse(
                    "the size of an array cannot read a variable".into(),
                    &size.span,
                )
                .help("name it with `const N := ..`, which `--const` can replace"));
            }
            let value = self.evaluate(&lowered, &[])?.unwrap_or_else(|| integer(u64::MAX));
            if !Type::Nat.admits(&value) {
                return Err(refuse(
                    "the size of an array is a whole number that is not negative".into(),
                    &size.span,
                ));
            }
            let value = usize::try_from(value.numer()).unwrap_or(usize::MAX);
            elements = elements.saturating_mul(value.max(1));
            if elements > MAX_ELEMENTS {
                let message =
                    format!("`{}` passes the limit of {MAX_ELEMENTS} elements", name.excerpt());
                return Err(refuse(message, &size.span)
                    .help("data that never change belong in a table: `const t := [..]`"));
            }
            shape.push(value);
        }
        // A variable takes about as much memory as four terms.
        self.spend(4 * elements as u64, name)?;
        Ok(shape)
    }

    /// What `expr` names or writes out, if that is an array, a table, or a part or an entry of one.
    /// `title` is for a table that has no name of its own.
    pub fn view(
        &mut self,
        expr: &AstExpr,
        title: &str,
        depth: usize,
    ) -> Result<Option<View>, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(syntax::too_deep(&expr.span));
        }
        let (name, indices) = match &expr.kind {
            AstExprKind::Name(name) => return self.named(name, depth),
            AstExprKind::Element(name, indices) => (name, indices),
            AstExprKind::List(_) | AstExprKind::Iverson(_) => {
                return Ok(Some(View {
                    grid: self.table(expr, title, depth)?,
                    indices: Vec::new(),
                }));
            }
            _ => return Ok(None),
        };
        let mut view = self
            .named(name, depth)?
            .filter(|it| !it.shape().is_empty())
            .ok_or_else(|| self.no_entries(name))?;
        if let Some(surplus) = indices.get(view.shape().len()) {
            let message =
                format!("too many indices: `{}` has {}", name.excerpt(), describe(view.shape()));
            return Err(Diagnostic::error(message).at(&surplus.span));
        }
        for index in indices {
            view.indices.push(self.lower(index, false, depth + 1)?.0);
        }
        Ok(Some(view))
    }

    /// The same, but only if it still has entries. `[G]` is then an Iverson bracket.
    pub fn rows(&mut self, expr: &AstExpr, depth: usize) -> Result<Option<View>, Diagnostic> {
        if self.is_iverson(expr, depth)? {
            return Ok(None);
        }
        Ok(self.view(expr, "this table", depth)?.filter(|view| !view.shape().is_empty()))
    }

    /// Whether `expr` is square brackets around a condition, or a constant that is defined so.
    fn is_iverson(&mut self, expr: &AstExpr, depth: usize) -> Result<bool, Diagnostic> {
        let scope = self.scope;
        match &expr.kind {
            _ if depth > MAX_DEPTH => Err(syntax::too_deep(&expr.span)),
            AstExprKind::Iverson(inner) => {
                self.spend(1, &expr.span)?;
                let is_bracketed =
                    matches!(inner.kind, AstExprKind::Iverson(_) | AstExprKind::List(_));
                Ok(!is_bracketed
                    && self.rows(inner, depth + 1)?.is_none()
                    && self.lower(inner, true, depth + 1)?.1 == Sort::Truth)
            }
            AstExprKind::Name(name) if !self.locals.contains_key(name.text()) => {
                let binding = scope.get(name)?;
                let Meaning::Constant(definition) = &binding.meaning else { return Ok(false) };
                self.expand(name, binding, |this| this.is_iverson(definition, depth + 1))
            }
            _ => Ok(false),
        }
    }

    fn named(&mut self, name: &Span, depth: usize) -> Result<Option<View>, Diagnostic> {
        let whole = |grid: &Arc<Grid>| Some(View { grid: Arc::clone(grid), indices: Vec::new() });
        match self.locals.get(name.text()) {
            Some(Local::Array(grid)) => return Ok(whole(grid)),
            Some(_) => return Ok(None),
            None => {}
        }
        let binding = self.scope.get(name)?;
        let definition = match (&binding.meaning, self.tables.named.get(name.text())) {
            (Meaning::Array(grid), _) | (_, Some(grid)) => return Ok(whole(grid)),
            (Meaning::Constant(definition), _) => definition,
            _ => return Ok(None),
        };
        let title = format!("`{}`", name.excerpt());
        let view = self.expand(name, binding, |this| this.view(definition, &title, depth + 1))?;
        if let Some(view) = view.as_ref().filter(|view| view.indices.is_empty()) {
            self.tables.named.insert(name.text().to_owned(), Arc::clone(&view.grid));
        }
        Ok(view)
    }

    fn no_entries(&self, name: &Span) -> Diagnostic {
        let text = name.excerpt();
        let error = Diagnostic::error(format!("`{text}` is no array and no table")).at(name);
        match self.scope.meaning(name.text()) {
            Some(Meaning::Array(_)) => {
                error.note("a function sees no variable of the program, and an index hides it")
            }
            Some(Meaning::Fixed { .. }) => {
                error.help(format!("give it a list, as in `--const {text}=[2,0,1]`"))
            }
            _ => error.help(format!(
                "declare an array with `int {text}[10]`, or a table with `const {text} := [..]`"
            )),
        }
    }

    /// Reads a table that is written out.
    fn table(
        &mut self,
        list: &AstExpr,
        title: &str,
        depth: usize,
    ) -> Result<Arc<Grid>, Diagnostic> {
        let (shape, entries, rows) = Default::default();
        let mut grid = Grid { title: title.to_owned(), shape, entries, sort: Sort::Whole, rows };
        grid.shape = self.list(list, &mut grid, depth)?;
        Ok(Arc::new(grid))
    }

    /// Adds the entries of `list` to `grid`.
    fn list(&mut self, list: &AstExpr, grid: &mut Grid, depth: usize) -> Result<Shape, Diagnostic> {
        let items = list.operands();
        let mut first = None::<Shape>;
        for &item in &items {
            let shape = self.item(item, grid, depth + 1)?;
            let expected = first.get_or_insert_with(|| shape.clone());
            if shape != *expected {
                return Err(Diagnostic::error(format!(
                    "{} is ragged: expected {}, found {}",
                    grid.title,
                    describe(expected),
                    describe(&shape)
                ))
                .at(&item.span)
                .related(&items[0].span, "this sets the shape"));
            }
        }
        let mut shape = first.unwrap_or_default();
        if shape.is_empty() {
            grid.rows.push(list.span.clone());
        }
        shape.insert(0, items.len());
        if shape.len() > MAX_DIMENSIONS {
            return Err(too_many_dimensions(&list.span));
        }
        Ok(shape)
    }

    fn item(&mut self, item: &AstExpr, grid: &mut Grid, depth: usize) -> Result<Shape, Diagnostic> {
        let is_list = matches!(item.kind, AstExprKind::List(_) | AstExprKind::Iverson(_));
        if is_list && !self.is_iverson(item, depth)? {
            return self.list(item, grid, depth);
        }
        let (entries, sort, shape) = match &item.kind {
            // Data are as long as their text, and so need no other limit than that on entries.
            AstExprKind::Number(value) if crate::number::bits(value) < 64 => {
                let sort = if value.is_integer() { Sort::Whole } else { Sort::Number };
                (vec![Expr::number((**value).clone(), &item.span)], sort, Vec::new())
            }
            _ => match self.rows(item, depth)? {
                Some(view) => {
                    let (_, outer) = view.shape().split_last().unwrap_or((&0, &[]));
                    self.count_entries(outer.iter().product(), &item.span)?;
                    grid.rows.extend(positions(outer).map(|_| item.span.clone()));
                    (
                        self.entries(&view, &item.span, true, depth)?,
                        view.grid.sort,
                        view.shape().to_vec(),
                    )
                }
                None => {
                    let (entry, sort) = self.lower(item, true, depth)?;
                    let value = entry.constant(|_| None).map(|it| Expr::number(it, &item.span));
                    (vec![value.unwrap_or(entry)], sort, Vec::new())
                }
            },
        };
        self.count_entries(entries.len().max(1), &item.span)?;
        let is_alike = grid.entries.is_empty() || grid.sort == sort;
        grid.sort = if is_alike { sort } else { arithmetic_sort(grid.sort, sort) };
        grid.entries.extend(entries);
        Ok(shape)
    }

    fn count_entries(&mut self, count: usize, place: &Span) -> Result<(), Diagnostic> {
        self.tables.entries += count;
        if self.tables.entries > MAX_ENTRIES {
            let message = format!("the tables pass the limit of {MAX_ENTRIES} entries");
            return Err(Diagnostic::error(message).at(place));
        }
        Ok(())
    }

    /// `name[i][j]`, where a number is expected.
    pub fn element(
        &mut self,
        expr: &AstExpr,
        open: bool,
        depth: usize,
    ) -> Result<(ExprKind, Sort), Diagnostic> {
        let view = self.view(expr, "", depth)?.expect("an element has a view");
        if !view.shape().is_empty() {
            let text = expr.span.excerpt();
            return Err(Diagnostic::error(format!("expected a number, but `{text}` has entries"))
                .at(&expr.span)
                .help(format!("pick one, as in `{text}[0]`")));
        }
        Ok((self.entry(&view, &expr.span, open, depth)?.kind, view.grid.sort))
    }

    /// The view of `expr`, which has to have entries.
    pub fn required_rows(&mut self, expr: &AstExpr, depth: usize) -> Result<View, Diagnostic> {
        let view = self.view(expr, "this table", depth)?.filter(|view| !view.shape().is_empty());
        view.ok_or_else(|| match &expr.kind {
            AstExprKind::Name(name) => self.no_entries(name),
            _ => Diagnostic::error("expected an array, a table or a row, found a number")
                .at(&expr.span),
        })
    }

    pub fn length(&mut self, table: &AstExpr, depth: usize) -> Result<ExprKind, Diagnostic> {
        Ok(ExprKind::Number(integer(self.required_rows(table, depth)?.shape()[0])))
    }

    /// All entries of `view`, in order.
    pub fn entries(
        &mut self,
        view: &View,
        span: &Span,
        open: bool,
        depth: usize,
    ) -> Result<Vec<Expr>, Diagnostic> {
        let entry = |position: Vec<usize>| {
            self.admit(&view.indices, span, false, depth)?;
            let mut view = view.clone();
            view.indices.extend(position.into_iter().map(|it| Expr::number(integer(it), span)));
            self.entry(&view, span, open, depth)
        };
        positions(view.shape()).map(entry).collect()
    }

    /// The entry that `view`, which has all its indices, stands for.
    fn entry(
        &mut self,
        view: &View,
        span: &Span,
        open: bool,
        depth: usize,
    ) -> Result<Expr, Diagnostic> {
        let grid = &view.grid;
        let (mut fixed, mut varying) = (Vec::new(), Vec::new());
        for (dimension, index) in view.indices.iter().enumerate() {
            // The error waits for a run to get here, as a guard may keep every run away.
            match index.constant(|_| None).map(|index| grid.axis(dimension).position(&index)) {
                Some(Err(message)) => return Ok(Expr::fault(message, span)),
                Some(Ok(position)) => fixed.push(Some(position)),
                None => {
                    fixed.push(None);
                    varying.push(index.clone());
                }
            }
        }
        if varying.is_empty() {
            let offset =
                fixed.iter().flatten().zip(&grid.shape).fold(0, |row, (at, size)| row * size + at);
            let entry = &grid.entries[offset];
            self.admit(std::slice::from_ref(entry), span, open, depth)?;
            let span = if entry.is_fault() { &entry.span } else { span };
            return Ok(Expr { kind: entry.kind.clone(), span: span.clone() });
        }
        let table = self.slice(grid, fixed, span)?;
        if table.hull.is_none() {
            self.admit(&table.entries, span, open, depth + 1)?;
        }
        Ok(Expr::select(varying, table, span))
    }

    /// The entries of `grid` that have the `fixed` positions.
    fn slice(
        &mut self,
        grid: &Arc<Grid>,
        fixed: Vec<Option<usize>>,
        span: &Span,
    ) -> Result<Arc<Table>, Diagnostic> {
        let key = (Arc::as_ptr(grid), fixed);
        if let Some((_, table)) = self.tables.slices.get(&key) {
            return Ok(Arc::clone(table));
        }
        let all = Table {
            axes: (0..grid.shape.len()).map(|it| grid.axis(it)).collect(),
            entries: Vec::new(),
            hull: None,
        };
        let window = |(fixed, &size): (&Option<usize>, _)| fixed.map_or(0..size, |at| at..at + 1);
        let offsets = all.offsets(&key.1.iter().zip(&grid.shape).map(window).collect_vec());
        self.count_entries(offsets.len(), span)?;
        let axes = all.axes.into_iter().zip(&key.1).filter(|(_, fixed)| fixed.is_none());
        let entries = offsets.into_iter().map(|offset| grid.entries[offset].clone());
        let table = Table::new(axes.map(|(axis, _)| axis).collect(), entries.collect());
        self.tables.slices.insert(key, (Arc::clone(grid), Arc::clone(&table)));
        Ok(table)
    }

    /// The probabilities of `categorical(row)`.
    pub fn distribution(&mut self, row: &AstExpr) -> Result<Vec<Expr>, Diagnostic> {
        let mut view = self.required_rows(row, 0)?;
        if !matches!(view.shape(), [size] if *size > 0) {
            let found = describe(view.shape());
            return Err(Diagnostic::error(format!(
                "`categorical` takes one row of probabilities, and this has {found}"
            ))
            .at(&row.span)
            .help_if(
                (view.shape().len() > 1)
                    .then(|| format!("pick one, as in `{}[s]`", row.span.excerpt())),
            ));
        }
        let known = self.tables.distributions.entry(Arc::as_ptr(&view.grid));
        let [_, checked] =
            known.or_insert_with(|| [Arc::clone(&view.grid), with_checked_rows(&view.grid)]);
        view.grid = Arc::clone(checked);
        self.entries(&view, &row.span, true, 0)
    }
}

/// `grid` with an error at the start of each row of numbers that does not add up to 1. A row that no
/// run draws from may hold anything.
fn with_checked_rows(grid: &Arc<Grid>) -> Arc<Grid> {
    let mut checked = Arc::clone(grid);
    let width = grid.shape.last().copied().unwrap_or(1);
    for (index, (row, span)) in grid.entries.chunks(width).zip(&grid.rows).enumerate() {
        let total =
            row.iter().try_fold(integer(0), |sum, it| BinaryOp::Add.fold(&sum, it.as_number()?));
        if let Some(total) = total.filter(|total| !total.is_one()) {
            let of = if grid.title.starts_with('`') {
                format!(" of {}", grid.title)
            } else {
                String::new()
            };
            let message = format!("the row `{}`{of} adds up to {total}, not 1", span.excerpt());
            Arc::make_mut(&mut checked).entries[index * width] = Expr::fault(message, span);
        }
    }
    checked
}

fn too_many_dimensions(place: &Span) -> Diagnostic {
    Diagnostic::error(format!("this passes the limit of {MAX_DIMENSIONS} dimensions")).at(place)
}
