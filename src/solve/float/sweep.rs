//! Gauss-Seidel sweeps over the values of a chain.
//!
//! Most chains have short rows, whose loops would take longer to set up than to run. These get a copy
//! with four entries in each row (the ELLPACK format).

use itertools::izip;

use super::accuracy::flushed;
use super::matrix::Matrix;

const WIDTH: usize = 4;

/// Entries to spare have the weight 0.
#[derive(Clone, Copy)]
struct Padded {
    columns: [u32; WIDTH],
    weights: [f64; WIDTH],
}

impl Padded {
    /// `None` if the row is too long.
    fn of(chain: &Matrix, state: usize) -> Option<Self> {
        let mut row = Self { columns: [state as u32; WIDTH], weights: [0.0; WIDTH] };
        for (at, (column, weight)) in chain.entries(state).enumerate() {
            (*row.columns.get_mut(at)?, row.weights[at]) = (column as u32, weight);
        }
        Some(row)
    }
}

#[derive(Default)]
pub(super) struct Sweeper {
    /// `None` before the first sweep, and empty once some row is too long.
    rows: Option<Vec<Padded>>,
}

impl Sweeper {
    /// Takes note that the rows of these `states` have changed.
    pub fn update(&mut self, chain: &Matrix, states: &[u32]) {
        let Some(rows) = self.rows.as_mut().filter(|rows| !rows.is_empty()) else { return };
        for state in states.iter().map(|&state| state as usize) {
            match Padded::of(chain, state) {
                Some(row) => rows[state] = row,
                None => {
                    *rows = Vec::new();
                    return;
                }
            }
        }
    }

    /// Shows `observe` each state with its old value and its new one.
    #[inline(always)]
    pub fn sweep(
        &mut self,
        chain: &Matrix,
        rewards: &[f64],
        values: &mut [f64],
        mut observe: impl FnMut(usize, f64, f64),
    ) {
        let padded =
            || (0..chain.states()).map(|state| Padded::of(chain, state)).collect::<Option<_>>();
        let rows = self.rows.get_or_insert_with(|| padded().unwrap_or_default());
        let mut store = |state: usize, sum: f64, values: &mut [f64]| {
            observe(state, std::mem::replace(&mut values[state], flushed(sum)), flushed(sum));
        };
        if rows.is_empty() {
            for (state, &reward) in rewards.iter().enumerate() {
                store(state, chain.expected(state, reward, values), values);
            }
        }
        for (state, row, reward) in izip!(0..values.len(), &*rows, rewards) {
            let term = |at: usize| row.weights[at] * values[row.columns[at] as usize];
            store(state, reward + ((term(0) + term(2)) + (term(1) + term(3))), values);
        }
    }
}
