//! Fills in the factors, front by front. Branches of the tree of fronts share nothing, so the result
//! is the same on any number of threads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::fork::fork;
use super::front::{Front, Packed};
use super::plan::{Plan, Supernode};
use crate::limits::{Limits, Meter, Stop};
use crate::solve::float::matrix::Matrix;
use crate::solve::tally::tallied;

/// A branch that costs less is not worth a thread.
const BRANCH: usize = 1 << 19;

pub(super) struct Factoring<'a> {
    plan: &'a Plan,
    chain: &'a Matrix,
    limits: &'a Limits,
    meter: Meter<'a>,
    /// The first rank of the block.
    block: usize,
    /// The fronts whose remainder is yet to be taken up, and those that are free.
    pending: FxHashMap<u32, Front>,
    free: Vec<Front>,
    /// For each rank, where it stands in the front.
    places: Vec<u32>,
    /// Runs of a remainder's columns that stay together: where each goes, and its length.
    runs: Vec<(usize, usize)>,
    packed: Packed,
}

impl<'a> Factoring<'a> {
    pub fn new(plan: &'a Plan, chain: &'a Matrix, limits: &'a Limits) -> Self {
        Self {
            plan,
            chain,
            limits,
            meter: Meter::new(limits),
            block: 0,
            pending: FxHashMap::default(),
            free: Vec::new(),
            places: vec![0; chain.states()],
            runs: Vec::new(),
            packed: Packed::new(),
        }
    }

    pub fn run(mut self, cells: &mut [f64]) -> Result<(), Stop> {
        for block in self.plan.blocks.iter().filter(|block| !block.supernodes.is_empty()) {
            self.block = block.ranks.start;
            let cells = &mut cells[self.plan.supernodes[block.supernodes.start].start..];
            self.factor(block.supernodes.clone(), cells, self.limits.threads().get())?;
        }
        Ok(())
    }

    /// `cells` start with those of the first of the `nodes`.
    fn factor(
        &mut self,
        nodes: Range<usize>,
        cells: &mut [f64],
        threads: usize,
    ) -> Result<(), Stop> {
        let all = &self.plan.supernodes;
        let offset = |index: usize| all[index].start - all[nodes.start].start;
        let mut rest = nodes.clone();
        if threads > 1
            && let Some((middle, top)) = tallied("branches", branches(self.plan, nodes.clone()))
        {
            let (left, right) = cells.split_at_mut(offset(middle));
            let mut other =
                Self { block: self.block, ..Self::new(self.plan, self.chain, self.limits) };
            let (own, others) = fork(
                || self.factor(nodes.start..middle, left, threads / 2),
                || other.factor(middle..top, right, threads.div_ceil(2)),
            );
            own.and(others)?;
            self.pending.extend(other.pending);
            self.free.extend(other.free);
            rest.start = top;
        }
        rest.try_for_each(|index| self.eliminate(index, &mut cells[offset(index)..]))
    }

    fn eliminate(&mut self, index: usize, cells: &mut [f64]) -> Result<(), Stop> {
        let node = &self.plan.supernodes[index];
        let mut front = self.assemble(node);
        let (width, below) = (node.pivots.len(), node.border.len());
        let (size, mut done) = (width + below, 0);
        while done < width {
            self.meter.spend(20 + (size - done).pow(2) / 2)?;
            done = front.eliminate(done, width, &mut self.packed);
        }
        let (rows, columns) = cells.split_at_mut(width * size);
        for (row, cells) in rows.chunks_exact_mut(size).enumerate() {
            cells.copy_from_slice(&front.row(row)[..size]);
        }
        for (row, cells) in (width..size).zip(columns.chunks_exact_mut(width)) {
            cells.copy_from_slice(&front.row(row)[..width]);
        }
        match below {
            0 => self.free.push(front),
            _ => _ = self.pending.insert(index as u32, front),
        }
        Ok(())
    }

    /// The sum of the node's own edges and exits, and of what its children left.
    fn assemble(&mut self, node: &Supernode) -> Front {
        let Self { plan, chain, places, runs, .. } = self;
        let ranks = node.pivots.clone().chain(plan.border(node).iter().map(|&it| it as usize));
        ranks.zip(0..).for_each(|(rank, place)| places[rank] = place);
        let (size, place) = (node.size(), |rank: u32| places[rank as usize] as usize);
        // Memory that is new costs more to touch than the front does to fill.
        let recent = self.free.len().saturating_sub(16)..self.free.len();
        let fitting = recent.min_by_key(|&at| self.free[at].misfit(size));
        let mut front = fitting.map(|at| self.free.swap_remove(at)).unwrap_or_default();
        front.reset(size);

        for entry in plan.entries(node.pivots.clone()) {
            front.row_mut(place(entry.row))[place(entry.column)] +=
                chain.weights[entry.at as usize];
        }
        for (row, &state) in plan.order[node.pivots.clone()].iter().enumerate() {
            let entries = chain.entries(state as usize);
            let exits = entries.filter(|it| (plan.ranks[it.0] as usize) < self.block);
            front.row_mut(row)[size] =
                exits.fold(chain.rows[state as usize].exit, |sum, it| sum + it.1);
        }
        let mut next = node.child;
        while let Some((child, remainder)) = next.and_then(|it| self.pending.remove_entry(&it)) {
            let child = &plan.supernodes[child as usize];
            let targets = || plan.border(child).iter().map(|&rank| place(rank));
            runs.clear();
            for target in targets().chain([size]) {
                match runs.last_mut() {
                    Some((start, length)) if *start + *length == target => *length += 1,
                    _ => runs.push((target, 1)),
                }
            }
            for (row, target) in (child.pivots.len()..).zip(targets()) {
                let (mut from, to) =
                    (&remainder.row(row)[child.pivots.len()..], front.row_mut(target));
                for &(start, length) in &*runs {
                    let (run, rest) = from.split_at(length);
                    to[start..start + length].iter_mut().zip(run).for_each(|(sum, it)| *sum += it);
                    from = rest;
                }
            }
            self.free.push(remainder);
            next = child.sibling;
        }
        front
    }
}

/// Two ranges that need nothing of each other: from the start of `nodes` to the first number,
/// and from there to the second. They are chosen so that the cheaper one costs most.
fn branches(plan: &Plan, nodes: Range<usize>) -> Option<(usize, usize)> {
    let own = &plan.supernodes[nodes.clone()];
    let mut costs = vec![0_usize];
    own.iter().for_each(|node| costs.push(costs[costs.len() - 1].saturating_add(node.cost())));
    let (mut best, mut found) = (BRANCH, None);
    // The first rank of each border whose supernode is yet to come.
    let mut awaited = BinaryHeap::new();
    for (middle, node) in (1..).zip(own).take_while(|_| costs[own.len()] >= 2 * BRANCH) {
        awaited.extend(plan.border(node).first().map(|&rank| Reverse(rank as usize)));
        while awaited.peek().is_some_and(|it| it.0 < node.pivots.end) {
            awaited.pop();
        }
        if costs[middle] > best {
            let needs = awaited.peek().map_or(usize::MAX, |it| it.0);
            let top = own.partition_point(|it| it.pivots.end <= needs);
            let cheaper = costs[middle].min(costs[top] - costs[middle]);
            if cheaper > best {
                (best, found) = (cheaper, Some((nodes.start + middle, nodes.start + top)));
            }
        }
    }
    found
}
