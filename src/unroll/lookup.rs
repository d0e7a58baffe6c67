//! A `Select` compiled for machine integers. `C` is the code of an expression.

use std::sync::Arc;

use crate::cfg::{Expr, Select, Table};
use crate::number::Rational;

pub(super) struct Lookup<C> {
    /// Each with the size of its axis.
    indices: Box<[(C, usize)]>,
    /// Empty for a table of numbers, which is read where it stands.
    entries: Box<[C]>,
    table: Arc<Table>,
}

pub(super) enum Entry<'a, C> {
    Code(&'a C),
    Number(&'a Rational),
}

impl<C> Lookup<C> {
    pub fn new<'e>(select: &'e Select, compile: impl Fn(&'e Expr) -> C) -> Self {
        let sizes = select.table.axes.iter().map(|axis| axis.size);
        Self {
            indices: select.indices.iter().map(&compile).zip(sizes).collect(),
            entries: select.open_entries().iter().map(&compile).collect(),
            table: Arc::clone(&select.table),
        }
    }

    /// The entry that is picked, or `None` if an index has no value or does not fit.
    #[inline]
    pub fn entry(&self, run: impl Fn(&C) -> Option<i64>) -> Option<Entry<'_, C>> {
        let mut offset = 0;
        for (index, size) in &self.indices {
            offset = offset * size + usize::try_from(run(index)?).ok().filter(|it| it < size)?;
        }
        match self.entries.get(offset) {
            Some(code) => Some(Entry::Code(code)),
            None => self.table.entries[offset].as_number().map(Entry::Number),
        }
    }
}
