//! The proofs. Nothing else that is done in doubles has to be right.
//!
//! Every run leaves the component, so Bellman's operator has one fixed point, and a vector that the
//! operator raises nowhere lies above it (Park 1969).

use itertools::izip;

use super::matrix::Matrix;

/// More than all that underflow can take from one sum.
const UNDERFLOW: f64 = 1e-300;

/// At least by how much a step along `row`, with its `reward`, raises `values` at `state`.
///
/// The weights and the exit sum to exactly 1 before they are rounded. So the step is summed from
/// differences, and its error is in proportion to those, however large the values are.
#[inline]
pub(super) fn advantage(
    matrix: &Matrix,
    (state, row): (usize, usize),
    reward: f64,
    values: &[f64],
) -> f64 {
    let (own, exit) = (values[state], matrix.rows[row].exit);
    let (mut sum, mut size) = (reward - exit * own, reward.abs() + exit * own.abs());
    let mut falls = reward <= 0.0 && (exit == 0.0 || own >= 0.0);
    for (column, weight) in matrix.entries(row) {
        let difference = values[column] - own;
        sum += weight * difference;
        size += weight * difference.abs();
        falls &= difference <= 0.0;
    }
    let bound = sum + (matrix.rows[row].error * size + UNDERFLOW);
    // The signs are exact. This is what proves a bound that is constant over a set of states.
    if falls && bound > 0.0 { 0.0 } else { bound }
}

/// An upper bound on the greatest expected reward, in the making. It is a sum of vectors that is
/// checked term by term, so each term adds the precision of one more double.
pub(super) struct Supersolution {
    /// At least the sum of the terms.
    sum: Vec<f64>,
    /// For each row, at least its advantage over the exact sum of the terms.
    advantages: Vec<f64>,
}

impl Supersolution {
    pub fn new(matrix: &Matrix, rewards: &[f64], first: &[f64]) -> Self {
        let mut new = Self { sum: vec![0.0; first.len()], advantages: rewards.to_vec() };
        new.add(matrix, first);
        new
    }

    pub fn add(&mut self, matrix: &Matrix, term: &[f64]) {
        for (state, sum) in self.sum.iter_mut().enumerate() {
            let is_exact = *sum == 0.0 || term[state] == 0.0;
            *sum = if is_exact { *sum + term[state] } else { (*sum + term[state]).next_up() };
            for row in matrix.rows_of(state) {
                self.advantages[row] = advantage(matrix, (state, row), self.advantages[row], term);
            }
        }
    }

    pub fn sum(&self) -> &[f64] {
        &self.sum
    }

    pub fn advantages(&self) -> &[f64] {
        &self.advantages
    }

    /// The bound, if it is one.
    pub fn proved(&self) -> Option<&[f64]> {
        let holds = self.advantages.iter().all(|&it| it <= 0.0 && it.is_finite());
        (holds && self.sum.iter().all(|it| it.is_finite())).then_some(&self.sum)
    }
}

/// A `c` such that the expected departures from each state of a chain, given the mass that
/// `arrives` from outside, lie within `c · witness` of `guess`.
///
/// They solve `y · A = arrives`, and the inverse of `A` has no negative entry. So it is enough that
/// the residual of `guess` lies within `c · witness · A`.
pub(super) fn distance(
    chain: &Matrix,
    arrives: &[f64],
    guess: &[f64],
    witness: &[f64],
) -> Option<f64> {
    if !guess.iter().chain(witness).all(|&it| it >= 0.0 && it.is_finite()) {
        return None;
    }
    // For each state: what `guess` sends it, the error in that, what `witness` sends it, and the terms.
    let mut inflows = vec![[0.0; 4]; guess.len()];
    let mut worst = 0.0_f64;
    for (state, row) in chain.rows.iter().enumerate() {
        let sent = [guess[state], guess[state] * row.error, witness[state], 0.0];
        for (column, weight) in chain.entries(state) {
            let terms = izip!(&mut inflows[column], sent, [0.0, 0.0, 0.0, 1.0]);
            terms.for_each(|(sum, sent, count)| *sum += weight * sent + count);
        }
        worst = worst.max(row.error);
    }
    let mut factor = 0.0_f64;
    for ([inflow, error, witnessed, terms], arrives, guess, witness) in
        izip!(inflows, arrives, guess, witness)
    {
        let rounding = (terms + 4.0) * f64::EPSILON;
        let error = 2.0 * error + rounding * (inflow + arrives) + UNDERFLOW;
        let residual = (inflow + arrives - guess).abs() + error;
        let slack = witness - (witnessed * (1.0 + 2.0 * (worst + rounding)) + UNDERFLOW);
        if !(slack > 0.0 && residual.is_finite()) {
            return None;
        }
        factor = factor.max(residual / slack);
    }
    Some(factor * (1.0 + 8.0 * f64::EPSILON) + UNDERFLOW)
}

/// Whether `guess` is at most the expected departures, given the mass that `arrives` from outside.
/// It is if no state sends on more than comes to it.
pub(super) fn is_covered(chain: &Matrix, arrives: &[f64], guess: &[f64]) -> bool {
    let mut inflows = vec![[0.0; 2]; guess.len()];
    for (state, row) in chain.rows.iter().enumerate() {
        let sent = guess[state] * (1.0 - 2.0 * row.error);
        for (column, weight) in chain.entries(state) {
            let [sum, terms] = inflows[column];
            inflows[column] = [sum + weight * sent, terms + 1.0];
        }
    }
    izip!(inflows, arrives, guess).all(|([inflow, terms], arrives, &guess)| {
        let least = (inflow + arrives) * (1.0 - (terms + 4.0) * f64::EPSILON) - UNDERFLOW;
        guess == 0.0 || 0.0 < guess && guess <= least && least.is_finite()
    })
}
