//! Sparse LU factors in plain doubles, by the multifrontal method (Duff and Reid 1983).
//!
//! Nothing is subtracted, so no pivoting is needed, and small entries are as accurate as large ones.

mod front;
mod plan;

use rustc_hash::FxHashMap;

use super::matrix::Matrix;
use crate::limits::{Meter, Stop};
use front::{Front, dot};
pub(super) use plan::Plan;
use plan::Supernode;

pub(super) struct Factors {
    pub plan: Plan,
    cells: Vec<f64>,
}

impl Factors {
    /// They are of no use before [`Factors::update`].
    pub fn new(plan: Plan) -> Self {
        Self { cells: Vec::with_capacity(plan.cells), plan }
    }

    /// Factors a chain with the pattern of the plan.
    pub fn update(&mut self, chain: &Matrix, meter: &mut Meter) -> Result<(), Stop> {
        let Self { plan, cells } = self;
        cells.clear();
        // The fronts whose remainder is yet to be taken up, and those that are free.
        let (mut pending, mut free) = (FxHashMap::<u32, Front>::default(), Vec::new());
        let (mut places, mut targets, mut packed) = (vec![0; chain.states()], vec![], vec![]);
        for block in &plan.blocks {
            for index in block.supernodes.clone() {
                let node = &plan.supernodes[index];
                let (width, border) = (node.pivots.len(), plan.border(node));
                let size = width + border.len();
                let ranks = node.pivots.clone().chain(border.iter().map(|&it| it as usize));
                ranks.enumerate().for_each(|(place, rank)| places[rank] = place);

                let mut front: Front = free.pop().unwrap_or_default();
                front.reset(size);
                for entry in plan.entries(node.pivots.clone()) {
                    front.row_mut(places[entry.row as usize])[places[entry.column as usize]] +=
                        chain.weights[entry.at as usize];
                }
                for (place, &state) in plan.order[node.pivots.clone()].iter().enumerate() {
                    let entries = chain.entries(state as usize);
                    let exits =
                        entries.filter(|it| (plan.ranks[it.0] as usize) < block.ranks.start);
                    front.row_mut(place)[size] =
                        exits.fold(chain.rows[state as usize].exit, |sum, it| sum + it.1);
                }
                let mut next = node.child;
                while let Some((child, remainder)) = next.and_then(|it| pending.remove_entry(&it)) {
                    let child = &plan.supernodes[child as usize];
                    targets.clear();
                    targets.extend(plan.border(child).iter().map(|&it| places[it as usize]));
                    targets.push(size);
                    let skipped = child.pivots.len();
                    for (row, &target) in (skipped..).zip(&targets[..targets.len() - 1]) {
                        let (from, to) = (&remainder.row(row)[skipped..], front.row_mut(target));
                        from.iter().zip(&targets).for_each(|(cell, &at)| to[at] += cell);
                    }
                    free.push(remainder);
                    next = child.sibling;
                }

                let mut done = 0;
                while done < width {
                    meter.spend(20 + (size - done).pow(2) / 2)?;
                    done = front.eliminate(done, width, &mut packed);
                }
                (0..width).for_each(|row| cells.extend_from_slice(&front.row(row)[..size]));
                for column in 0..width {
                    cells.extend((width..size).map(|row| front.row(row)[column]));
                }
                if border.is_empty() {
                    free.push(front);
                } else {
                    pending.insert(index as u32, front);
                }
            }
        }
        Ok(())
    }

    /// The operations of one solve.
    pub fn size(&self) -> usize {
        self.plan.cells / 2 + 8 * self.plan.order.len()
    }

    /// The rows of a supernode's pivots, and the columns below them.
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
                let ((rows, columns), width) = (self.parts(node), node.pivots.len());
                plan.gather(node, &ranked, &mut local);
                let (pivots, border) = local.split_at_mut(width);
                for (at, row) in rows.chunks_exact(width + border.len()).enumerate() {
                    pivots[at] = (pivots[at] + dot(&row[..at], &pivots[..at])) / row[at];
                    add_times(border, &columns[at * border.len()..], pivots[at]);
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
            let ((rows, columns), width) = (self.parts(node), node.pivots.len());
            plan.gather(node, &ranked, &mut local);
            let (pivots, border) = local.split_at_mut(width);
            for (at, row) in rows.chunks_exact(width + border.len()).enumerate().rev() {
                let column = &columns[at * border.len()..][..border.len()];
                let mass = (pivots[at] + dot(column, border)) / row[at];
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
    #[inline]
    fn border(&self, node: &Supernode) -> &[u32] {
        &self.borders[node.border.clone()]
    }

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
