//! BiCGSTAB (van der Vorst 1992), preconditioned by symmetric Gauss-Seidel in the form of Eisenstat (1981).
//!
//! It takes about as many steps as the chain's diameter, where sweeps take its square. That pays in
//! three dimensions and more, where factors fill up.

use itertools::{Itertools, izip};

use super::accuracy::Accuracy;
use super::matrix::Matrix;
use crate::limits::{Meter, Stop};
use crate::solve::linear::Direction;

/// Each restart takes the true residual, and weighs the states anew.
const RESTARTS: usize = 5;
/// One run shrinks the residual by at most this factor, and sees numbers this far below the last one's.
const REACH: f64 = 1e-12;
/// In a plane, the cube of the widest level stays below this many times the levels times the size.
const WIDE: f64 = 16.0;

/// The number of the chain's breadth-first levels, and whether they are so wide that factors are
/// sure to fill up.
pub(super) fn levels(chain: &Matrix) -> (usize, bool) {
    let mut is_seen = vec![false; chain.states()];
    let (mut levels, mut widest) = (0, 0);
    for root in (0..chain.states()).rev() {
        let mut level = Vec::from_iter((!is_seen[root]).then_some(root as u32));
        is_seen[root] = true;
        for depth in 0.. {
            (levels, widest) = (levels.max(depth), widest.max(level.len()));
            if level.is_empty() {
                break;
            }
            let next = level.iter().flat_map(|&state| chain.successors(state as usize)).copied();
            level =
                next.filter(|&it| !std::mem::replace(&mut is_seen[it as usize], true)).collect();
        }
    }
    (levels, (widest as f64).powi(3) > WIDE * (levels * chain.size()) as f64)
}

/// The entries on one side of the diagonal, by rows.
struct Triangle {
    starts: Vec<u32>,
    entries: Vec<(u32, f64)>,
}

impl Triangle {
    fn of(chain: &Matrix, direction: Direction, is_lower: bool) -> Self {
        let all = || {
            let placed = |state| {
                chain.entries(state).map(move |(next, weight)| match direction {
                    Direction::Backward => (state, next, weight),
                    Direction::Forward => (next, state, weight),
                })
            };
            (0..chain.states()).flat_map(placed).filter(|it| (it.1 < it.0) == is_lower)
        };
        // Each row is filled from its end, which leaves its start behind.
        let mut starts = vec![0; chain.states() + 1];
        all().for_each(|(row, ..)| starts[row] += 1);
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut entries = vec![(0, 0.0); starts[chain.states()] as usize];
        all().for_each(|(row, column, weight)| {
            starts[row] -= 1;
            entries[starts[row] as usize] = (column as u32, weight);
        });
        Self { starts, entries }
    }

    #[inline(always)]
    fn times(&self, row: usize, vector: &[f64]) -> f64 {
        let entries = &self.entries[self.starts[row] as usize..self.starts[row + 1] as usize];
        entries.iter().fold(0.0, |sum, &(column, weight)| sum + weight * vector[column as usize])
    }

    /// Multiplies `vector` by the inverse of `I` less this. `rows` has to meet each after its columns.
    fn substitute(&self, rows: impl Iterator<Item = usize>, vector: &mut [f64]) {
        rows.for_each(|row| vector[row] += self.times(row, vector));
    }
}

/// The equations `(I - L - U) x = b`.
struct Krylov {
    lower: Triangle,
    upper: Triangle,
    steps_left: usize,
}

/// A solution to about that `accuracy`, from a `guess`. `None` if so many `steps` do not give one.
pub(super) fn solve(
    (chain, direction): (&Matrix, Direction),
    right: &[f64],
    guess: &[f64],
    (accuracy, steps): (Accuracy, usize),
    meter: &mut Meter,
) -> Result<Option<Vec<f64>>, Stop> {
    let [lower, upper] = [true, false].map(|side| Triangle::of(chain, direction, side));
    let mut krylov = Krylov { lower, upper, steps_left: steps };
    let (mut solution, mut depth) = (guess.to_vec(), REACH.sqrt());
    for _ in 0..RESTARTS {
        meter.spend(chain.size())?;
        let image = |row| krylov.lower.times(row, &solution) + krylov.upper.times(row, &solution);
        let residual =
            (0..right.len()).map(|row| right[row] + image(row) - solution[row]).collect_vec();
        let slack = |(state, it): (usize, &f64)| accuracy.slack(state, it.abs());
        let mut slacks = solution.iter().enumerate().map(slack).collect_vec();
        // Sweeps are quick to smooth out the last of the rounding.
        if izip!(&residual, &slacks).all(|(residual, slack)| residual.abs() <= 2.0 * slack) {
            return Ok(Some(solution));
        }
        let sizes =
            izip!(&residual, &slacks).map(|(residual, slack)| slack.max(REACH * residual.abs()));
        let least = depth * sizes.fold(0.0, f64::max);
        slacks.iter_mut().for_each(|slack| *slack = slack.max(least).recip());
        let Some(correction) = krylov.correction(residual, &slacks, meter)? else { break };
        izip!(&mut solution, correction).for_each(|(it, correction)| *it += correction);
        depth *= REACH;
    }
    Ok(None)
}

impl Krylov {
    /// `image` becomes `(I - L)⁻¹ (I - L - U) (I - U)⁻¹ vector`, at the cost of one product.
    fn apply(&self, vector: &[f64], image: &mut [f64], spare: &mut [f64]) {
        spare.copy_from_slice(vector);
        self.upper.substitute((0..vector.len()).rev(), spare);
        for row in 0..vector.len() {
            image[row] = vector[row] - spare[row] + self.lower.times(row, image);
        }
        izip!(image, spare).for_each(|(image, spare)| *image += *spare);
    }

    /// What takes away the `residual`, until what is left times the `scales` is well below 1.
    fn correction(
        &mut self,
        mut residual: Vec<f64>,
        scales: &[f64],
        meter: &mut Meter,
    ) -> Result<Option<Vec<f64>>, Stop> {
        let count = residual.len();
        let dot = |left: &[f64], right: &[f64]| -> f64 {
            izip!(left, right, scales).map(|(left, right, by)| (left * by) * (right * by)).sum()
        };
        let excess =
            |left: &[f64]| izip!(left, scales).map(|(it, by)| it.abs() * by).fold(0.0, f64::max);
        self.lower.substitute(0..count, &mut residual);
        let goal = (REACH * excess(&residual)).max(0.25);
        // The residual is often nonzero in one state only, which would make a poor shadow.
        let shadow =
            scales.iter().zip(0..).map(|(by, at)| f64::from(1 + at % 7) / by).collect_vec();
        let [mut found, mut search, mut along, mut smoothed, mut spare] =
            std::array::from_fn(|_| vec![0.0; count]);
        let (mut rho, mut alpha, mut omega) = (1.0, 1.0, 1.0);
        while excess(&residual) > goal {
            meter.spend(count + (self.lower.entries.len() + self.upper.entries.len()) / 2)?;
            meter.on_time()?;
            let before = std::mem::replace(&mut rho, dot(&shadow, &residual));
            let beta = rho / before * alpha / omega;
            if self.steps_left == 0 || !beta.is_finite() {
                return Ok(None);
            }
            self.steps_left -= 1;
            for (search, residual, along) in izip!(&mut search, &residual, &along) {
                *search = residual + beta * (*search - omega * along);
            }
            self.apply(&search, &mut along, &mut spare);
            alpha = rho / dot(&shadow, &along);
            izip!(&mut residual, &along).for_each(|(residual, along)| *residual -= alpha * along);
            self.apply(&residual, &mut smoothed, &mut spare);
            omega = dot(&smoothed, &residual) / dot(&smoothed, &smoothed).max(f64::MIN_POSITIVE);
            for (found, search, residual, smoothed) in
                izip!(&mut found, &search, &mut residual, &smoothed)
            {
                *found += alpha * search + omega * *residual;
                *residual -= omega * smoothed;
            }
        }
        self.upper.substitute((0..count).rev(), &mut found);
        Ok(found.iter().all(|it| it.is_finite()).then_some(found))
    }
}
