//! Where the search starts. Values spread from the better exits, so it begins there.

use itertools::{Itertools, izip};

use super::accuracy::Accuracy;
use super::graph::Predecessors;
use super::matrix::Matrix;
use super::search::Search;
use crate::limits::{Meter, Stop};
use crate::number::{Interval, Scalar};
use crate::solve::linear::Cycle;

/// The sweeps that give rewards a first chance to add up.
const FIRST_SWEEPS: usize = 24;

/// The worst of the values of exits, and the least that counts as good.
fn worst_and_good(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (worst, best) = values.minmax().into_option().unwrap_or_default();
    (worst, worst.midpoint(best))
}

/// The indices of the component's states, by their distance from a good exit.
pub(super) fn sweep_order(cycle: &Cycle<Interval>) -> Vec<u32> {
    let Cycle { model, component, probabilities, .. } = *cycle;
    let count = component.states.len();
    let (mut starts, mut successors, mut exits) = (vec![0], Vec::new(), Vec::new());
    let mut last = vec![u32::MAX; count];
    for (&state, index) in component.states.iter().zip(0..) {
        for choice in model.choices(state) {
            let mut exit = Interval::zero();
            for edge in model.edges(choice) {
                match component.index_of(edge.target) {
                    Some(next) if std::mem::replace(&mut last[next], index) != index => {
                        successors.push(next as u32)
                    }
                    Some(_) => {}
                    None => exit = exit.plus(&probabilities[edge.weight as usize]),
                }
            }
            if !exit.is_zero() {
                let score = (cycle.immediate)(choice);
                exits.push((
                    index,
                    [score.gain, score.loss.times(cycle.lambda)].map(|it| it.over(&exit)),
                ));
            }
        }
        starts.push(successors.len());
    }
    let unit = Interval::unit_of(exits.iter().flat_map(|(_, parts)| parts));
    let value = |[gain, cost]: &[Interval; 2]| {
        gain.ends_in_units_of(&unit).0 - cost.ends_in_units_of(&unit).0
    };
    let (_, good) = worst_and_good(exits.iter().map(|(_, parts)| value(parts)));
    let goals = exits.iter().filter(|(_, parts)| value(parts) >= good).map(|it| it.0).dedup();
    // All states can reach each other, so all are found.
    Predecessors::of(count, |index| &successors[starts[index]..starts[index + 1]])
        .search(goals.collect())
}

pub(super) fn exit_values<'a>(
    matrix: &'a Matrix,
    rewards: &'a [f64],
) -> impl Iterator<Item = f64> + 'a {
    izip!(&matrix.rows, rewards).filter(|(row, _)| row.exit > 0.0).map(|(row, it)| it / row.exit)
}

/// For each state the row that is likeliest to lead to an earlier state, or to a good exit.
pub(super) fn first_policy(matrix: &Matrix, rewards: &[f64]) -> Vec<u32> {
    let (_, good) = worst_and_good(exit_values(matrix, rewards));
    let best = |state| {
        let progress = |row: usize| {
            let exit = matrix.rows[row].exit;
            let out = if rewards[row] >= good * exit { exit } else { -exit };
            matrix.entries(row).fold(out, |sum, it| sum + if it.0 < state { it.1 } else { 0.0 })
        };
        let rows = matrix.rows_of(state).map(|row| (row as u32, progress(row)));
        rows.reduce(|best, it| if it.1 > best.1 { it } else { best }).map_or(0, |(row, _)| row)
    };
    (0..matrix.states()).map(best).collect()
}

/// Values that are hardly above the policy's. One that is too high would last for as long as a
/// scheduler can stay where it is.
pub(super) fn first_values(
    search: &mut Search,
    rewards: &[f64],
    values: &mut [f64],
    closely: bool,
    meter: &mut Meter,
) -> Result<(), Stop> {
    let matrix = search.matrix;
    if !closely
        && izip!(&matrix.rows, rewards).all(|(row, &reward)| row.exit > 0.0 || reward == 0.0)
    {
        values.fill(worst_and_good(exit_values(matrix, rewards)).0);
        return Ok(());
    }
    // A policy that is close to the best is worth evaluating closely, so that it is not thrown away.
    let (accuracy, sweeps) = if closely { (1e-10, usize::MAX) } else { (0.01, FIRST_SWEEPS) };
    let chosen = search.chosen(rewards);
    search.equations.is_changing = !closely;
    search.equations.values(&chosen, values, Accuracy::relative(accuracy), sweeps, meter)
}
