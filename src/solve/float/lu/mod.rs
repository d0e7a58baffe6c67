//! Sparse LU factors in plain doubles, by the multifrontal method (Duff and Reid 1983).
//!
//! Nothing is subtracted, so no pivoting is needed, and small entries are as accurate as large ones.

mod factor;
mod fork;
mod front;
mod order;
mod plan;

use super::matrix::Matrix;
use crate::limits::{Meter, Stop};
use factor::Factoring;
use front::dot;
pub(super) use plan::Plan;
use plan::Supernode;

pub(super) struct Factors {
    pub plan: Plan,
    cells: Vec<f64>,
}

impl Factors {
    /// They are of no use before [`Factors::update`].
    pub fn new(plan: Plan) -> Self {
        Self { cells: vec![0.0; plan.cells], plan }
    }

    /// Factors a chain with the pattern of the plan.
    pub fn update(&mut self, chain: &Matrix, meter: &mut Meter) -> Result<(), Stop> {
        // Paid for at once, so that a budget is not spent on work that it cannot finish.
        meter.spend(self.plan.cost / 8)?;
        Factoring::new(&self.plan, chain, meter.limits()).run(&mut self.cells)
    }

    /// The operations of one solve.
    pub fn size(&self) -> usize {
        self.plan.cells / 2 + 8 * self.plan.order.len()
    }

    /// The rows of a supernode's pivots, and the rows below them as far as the pivots' columns go.
    #[inline]
    fn parts(&self, node: &Supernode) -> (&[f64], &[f64]) {
        let (width, below) = (node.pivots.len(), node.border.len());
        self.cells[node.start..][..width * (width + 2 * below)].split_at(width * (width + below))
    }

    /// Solves `values = rewards + chain · values`.
    pub fn values(&self, chain: &Matrix, rewards: &[f64], values: &mut [f64]) {
        let plan = &self.plan;
        let (mut ranked, mut local) = (vec![0.0; values.len()], Vec::new());
        values.fill(0.0);
        for block in &plan.blocks {
            let states = || block.ranks.clone().map(|rank| (rank, plan.order[rank] as usize));
            if block.supernodes.is_empty() {
                states().for_each(|(_, it)| values[it] = chain.expected(it, rewards[it], values));
                continue;
            }
            // The block's own values are still 0.
            states().for_each(|(rank, it)| ranked[rank] = chain.expected(it, rewards[it], values));
            let nodes = &plan.supernodes[block.supernodes.clone()];
            for node in nodes {
                let ((rows, below), width) = (self.parts(node), node.pivots.len());
                plan.gather(node, &ranked, &mut local);
                let (pivots, border) = local.split_at_mut(width);
                for (at, row) in rows.chunks_exact(width + border.len()).enumerate() {
                    pivots[at] = (pivots[at] + dot(&row[..at], &pivots[..at])) / row[at];
                }
                for (sum, row) in border.iter_mut().zip(below.chunks_exact(width)) {
                    *sum += dot(row, pivots);
                }
                plan.scatter(node, &local, &mut ranked);
            }
            for node in nodes.iter().rev() {
                plan.gather(node, &ranked, &mut local);
                for (at, row) in self.parts(node).0.chunks_exact(local.len()).enumerate().rev() {
                    local[at] += dot(&row[at + 1..], &local[at + 1..]);
                }
                ranked[node.pivots.clone()].copy_from_slice(&local[..node.pivots.len()]);
            }
            states().for_each(|(rank, state)| values[state] = ranked[rank]);
        }
    }

    /// Solves `departures = arrivals + departures · chain`, for a chain that is one block.
    pub fn departures(&self, arrivals: &[f64], departures: &mut [f64]) {
        let plan = &self.plan;
        let mut ranked: Vec<_> = plan.order.iter().map(|&it| arrivals[it as usize]).collect();
        let mut local = Vec::new();
        for node in &plan.supernodes {
            plan.gather(node, &ranked, &mut local);
            for (at, row) in self.parts(node).0.chunks_exact(local.len()).enumerate() {
                let mass = local[at];
                add_times(&mut local[at + 1..], &row[at + 1..], mass);
            }
            plan.scatter(node, &local, &mut ranked);
        }
        for node in plan.supernodes.iter().rev() {
            let ((rows, below), width) = (self.parts(node), node.pivots.len());
            plan.gather(node, &ranked, &mut local);
            let (pivots, border) = local.split_at_mut(width);
            for (&mass, row) in border.iter().zip(below.chunks_exact(width)) {
                add_times(pivots, row, mass);
            }
            for (at, row) in rows.chunks_exact(width + border.len()).enumerate().rev() {
                let mass = pivots[at] / row[at];
                pivots[at] = mass;
                add_times(&mut pivots[..at], row, mass);
            }
            ranked[node.pivots.clone()].copy_from_slice(pivots);
        }
        plan.order.iter().zip(ranked).for_each(|(&state, mass)| departures[state as usize] = mass);
    }
}

#[inline]
fn add_times(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl Plan {
    /// Copies the entries of a supernode's pivots and border to `local`.
    #[inline]
    fn gather(&self, node: &Supernode, ranked: &[f64], local: &mut Vec<f64>) {
        local.clear();
        local.extend(&ranked[node.pivots.clone()]);
        local.extend(self.border(node).iter().map(|&rank| ranked[rank as usize]));
    }

    #[inline]
    fn scatter(&self, node: &Supernode, local: &[f64], ranked: &mut [f64]) {
        let (pivots, border) = local.split_at(node.pivots.len());
        ranked[node.pivots.clone()].copy_from_slice(pivots);
        self.border(node).iter().zip(border).for_each(|(&rank, &it)| ranked[rank as usize] = it);
    }
}
