//! Picks one of several expressions by indices. An element of an array or a table, a conditional
//! expression and a run-time check are all of this form. `E` is the type of expressions.

use std::ops::Range;
use std::sync::Arc;

use num_traits::ToPrimitive;

use crate::number::{self, Rational};

/// Evaluates the indices from left to right, and then only the entry that they pick. It is a
/// run-time error unless each is a whole number from 0 to below the size of its axis.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Select<E> {
    /// One for each axis.
    pub indices: Vec<E>,
    pub table: Arc<Table<E>>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Table<E> {
    pub axes: Vec<Axis>,
    /// The last axis runs fastest.
    pub entries: Vec<E>,
    /// If all entries are numbers, what is known of them without looking at each.
    pub hull: Option<Hull>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    pub size: usize,
    pub misfit: Misfit,
}

/// What to say of an index that does not fit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Misfit {
    /// That it is outside this, such as "a row of `t`".
    Outside(String),
    /// Just this: the index stands for a check.
    Message(String),
    /// The index is a condition, and the axis has two entries.
    Impossible,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Hull {
    pub least: Rational,
    pub greatest: Rational,
    pub whole: bool,
}

impl Axis {
    /// The position that `index` stands for, or else the message of the error.
    pub fn position(&self, index: &Rational) -> Result<usize, String> {
        let position = index.numer().to_usize().filter(|_| index.is_integer());
        position.filter(|&position| position < self.size).ok_or_else(|| {
            let index = match number::bits(index) {
                ..=200 => format!("the index {index}"),
                bits => format!("an index of {bits} bits"),
            };
            match &self.misfit {
                Misfit::Message(message) => message.clone(),
                Misfit::Impossible => format!("{index} is no condition"),
                Misfit::Outside(whole) => {
                    format!("{index} is outside {whole}, whose size is {}", self.size)
                }
            }
        })
    }
}

impl Hull {
    /// `None` unless every entry is a number.
    pub fn of<'a>(mut entries: impl Iterator<Item = Option<&'a Rational>>) -> Option<Self> {
        let Some(first) = entries.next() else {
            return Some(Self { whole: true, ..Self::default() });
        };
        let (mut least, mut greatest, mut whole) = (first?, first?, first?.is_integer());
        for entry in entries {
            least = std::cmp::min_by(least, entry?, |a, b| number::compare(a, b));
            greatest = std::cmp::max_by(greatest, entry?, |a, b| number::compare(a, b));
            whole &= entry?.is_integer();
        }
        Some(Self { least: least.clone(), greatest: greatest.clone(), whole })
    }
}

impl<E> Table<E> {
    /// Where the entries stand whose positions on each axis lie in its window.
    pub fn offsets(&self, windows: &[Range<usize>]) -> Vec<usize> {
        self.axes.iter().zip(windows).fold(vec![0], |rows, (axis, window)| {
            let row = |row: usize| window.clone().map(move |position| row * axis.size + position);
            rows.into_iter().flat_map(row).collect()
        })
    }
}

impl<E> Select<E> {
    /// The entry that is picked, given the value of each index. `misfit` makes the error for an
    /// index that does not fit, from its message.
    pub fn entry<Error>(
        &self,
        mut value: impl FnMut(&E) -> Result<Rational, Error>,
        misfit: impl Fn(String, &E) -> Error,
    ) -> Result<&E, Error> {
        let mut offset = 0;
        for (index, axis) in self.indices.iter().zip(&self.table.axes) {
            let position =
                axis.position(&value(index)?).map_err(|message| misfit(message, index))?;
            offset = offset * axis.size + position;
        }
        Ok(&self.table.entries[offset])
    }

    /// The guard, and the entries for where it holds and where it fails.
    pub fn as_conditional(&self) -> Option<[&E; 3]> {
        match (&self.table.axes[..], &self.indices[..], &self.table.entries[..]) {
            ([Axis { misfit: Misfit::Impossible, .. }], [guard], [otherwise, then]) => {
                Some([guard, then, otherwise])
            }
            _ => None,
        }
    }

    /// The entries that are not known to be numbers. Skipping the others keeps the size of a table
    /// of data out of every analysis.
    pub fn open_entries(&self) -> &[E] {
        if self.table.hull.is_some() { &[] } else { &self.table.entries }
    }
}
