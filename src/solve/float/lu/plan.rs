//! The order of elimination and the shape of the factors, from the pattern of a chain alone.

use std::ops::Range;

use itertools::Itertools;

use super::order::order;
use crate::limits::{Meter, Stop};
use crate::solve::components::Components;
use crate::solve::float::matrix::Matrix;

/// States that are eliminated together, in one dense front. All are named by their rank.
pub(super) struct Supernode {
    pub pivots: Range<usize>,
    /// Where the later states that they touch stand in [`Plan::borders`].
    pub border: Range<usize>,
    /// Where its factors start: the rows of the pivots, and then what is below the pivots.
    pub start: usize,
    /// The last supernode whose remainder this one takes up, and the one before this in that role.
    pub child: Option<u32>,
    pub sibling: Option<u32>,
}

impl Supernode {
    /// That of its front.
    pub fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    /// In the units of [`Matrix::size`]. A tile does about eight products while a sweep does one.
    pub fn cost(&self) -> usize {
        let (width, size) = (self.pivots.len(), self.size());
        let products = width.saturating_mul(self.border.len() * size + width * width / 3);
        100 + size * size + products / 8
    }
}

/// A strongly connected component of the chain, or without supernodes a run of states on no cycle.
pub(super) struct Block {
    pub ranks: Range<usize>,
    pub supernodes: Range<usize>,
}

/// An edge within a block.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    /// Where it stands in the matrix.
    pub at: u32,
}

#[derive(Default)]
pub(in crate::solve::float) struct Plan {
    pub(super) order: Vec<u32>,
    pub(super) ranks: Vec<u32>,
    /// Each comes after all that it leads to.
    pub(super) blocks: Vec<Block>,
    pub(super) supernodes: Vec<Supernode>,
    pub(super) borders: Vec<u32>,
    /// By the earlier of their two states.
    entries: Vec<Entry>,
    starts: Vec<u32>,
    /// The numbers in the factors.
    pub(super) cells: usize,
    largest_front: usize,
    /// The time that factoring takes, in the units of [`Matrix::size`].
    pub cost: usize,
}

impl Plan {
    pub fn of(chain: &Matrix, components: &Components, meter: &mut Meter) -> Result<Self, Stop> {
        let mut plan = Self { cost: 2 * chain.size(), ..Self::default() };
        meter.spend(4 * chain.size())?;
        let mut inner = Vec::new();
        for component in components.iter() {
            let first = plan.order.len();
            match component.states {
                &[state] => plan.order.push(state),
                _ => plan.order.extend(order(chain, component, meter.limits())?),
            }
            let (ranks, is_cycle) = (first..plan.order.len(), component.states.len() > 1);
            match plan.blocks.last_mut() {
                Some(run) if !is_cycle && inner.last() == Some(&false) => run.ranks.end = ranks.end,
                _ => {
                    plan.blocks.push(Block { ranks, supernodes: 0..0 });
                    inner.push(is_cycle);
                }
            }
        }
        plan.ranks = vec![0; chain.states()];
        plan.order.iter().zip(0..).for_each(|(&state, rank)| plan.ranks[state as usize] = rank);
        let cycles = inner.iter().positions(|&is_cycle| is_cycle).collect_vec();
        plan.sort_entries(chain, &cycles);

        let mut shape = Shape {
            marks: vec![usize::MAX; chain.states()],
            children: vec![None; chain.states()],
            ..Shape::default()
        };
        for block in cycles {
            let first = plan.supernodes.len();
            shape.find_supernodes(plan.blocks[block].ranks.clone(), &mut plan, meter)?;
            plan.blocks[block].supernodes = first..plan.supernodes.len();
        }
        Ok(plan)
    }

    /// The memory that factoring takes.
    pub fn bytes(&self) -> usize {
        self.cells.saturating_add(3 * self.largest_front.pow(2)).saturating_mul(size_of::<f64>())
    }

    #[inline]
    pub(super) fn border(&self, node: &Supernode) -> &[u32] {
        &self.borders[node.border.clone()]
    }

    /// Those whose earlier state is one of `ranks`.
    #[inline]
    pub(super) fn entries(&self, ranks: Range<usize>) -> &[Entry] {
        &self.entries[self.starts[ranks.start] as usize..self.starts[ranks.end] as usize]
    }

    fn sort_entries(&mut self, chain: &Matrix, cycles: &[usize]) {
        let Self { order, ranks, blocks, starts, entries, .. } = self;
        let all = || {
            cycles.iter().map(|&block| &blocks[block].ranks).flat_map(|block| {
                let (order, ranks) = (&*order, &*ranks);
                let edges = block.clone().flat_map(move |row| {
                    chain.span(order[row] as usize).map(move |at| Entry {
                        row: row as u32,
                        column: ranks[chain.columns[at] as usize],
                        at: at as u32,
                    })
                });
                edges.filter(|entry| entry.column as usize >= block.start)
            })
        };
        *starts = vec![0; order.len() + 1];
        all().for_each(|entry| starts[entry.row.min(entry.column) as usize] += 1);
        (1..=order.len()).for_each(|rank| starts[rank] += starts[rank - 1]);
        *entries = vec![Entry::default(); starts[order.len()] as usize];
        all().for_each(|entry| {
            let start = &mut starts[entry.row.min(entry.column) as usize];
            *start -= 1;
            entries[*start as usize] = entry;
        });
    }
}

/// Symbolic elimination, on the pattern and its transpose together.
#[derive(Default)]
struct Shape {
    /// For each state, the first pivot of the last supernode that touched it.
    marks: Vec<usize>,
    /// For each state, the last supernode whose border starts with it.
    children: Vec<Option<u32>>,
    /// What the open supernode touches, and what the next state would add.
    touched: Vec<u32>,
    added: Vec<u32>,
}

impl Shape {
    fn find_supernodes(
        &mut self,
        ranks: Range<usize>,
        plan: &mut Plan,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (mut first, mut zeros) = (ranks.start, 0);
        for rank in ranks.clone() {
            if rank > first && self.marks[rank] == first {
                let known = self.touched.len();
                self.touch(rank, first, plan);
                // Wider fronts are worth some cells that stay 0.
                let width = rank - first;
                zeros += (self.touched.len() - known) * width;
                if zeros <= 8 + (width + 1) * self.touched.len() / 8 {
                    continue;
                }
                self.touched.truncate(known);
            }
            if rank > first {
                meter.spend(self.touched.len())?;
                self.close(first..rank, plan);
            }
            (first, zeros) = (rank, 0);
            self.touch(rank, first, plan);
        }
        self.close(first..ranks.end, plan);
        Ok(())
    }

    /// Adds all that the state of `rank` touches to the supernode that starts at `first`.
    fn touch(&mut self, rank: usize, first: usize, plan: &Plan) {
        self.added.extend(plan.entries(rank..rank + 1).iter().map(|it| it.row.max(it.column)));
        let mut next = self.children[rank];
        while let Some(child) = next.map(|index| &plan.supernodes[index as usize]) {
            self.added.extend(&plan.borders[child.border.clone()][1..]);
            next = child.sibling;
        }
        let is_new = |it: &u32| std::mem::replace(&mut self.marks[*it as usize], first) != first;
        self.touched.extend(self.added.drain(..).filter(is_new));
    }

    fn close(&mut self, pivots: Range<usize>, plan: &mut Plan) {
        let first = plan.borders.len();
        plan.borders.extend(self.touched.drain(..).filter(|&it| it as usize >= pivots.end));
        plan.borders[first..].sort_unstable();
        let mut child = None;
        for rank in pivots.clone() {
            while let Some(index) = self.children[rank] {
                let sibling = &mut plan.supernodes[index as usize].sibling;
                self.children[rank] = std::mem::replace(sibling, child.replace(index));
            }
        }
        let own = plan.supernodes.len() as u32;
        let sibling =
            plan.borders.get(first).and_then(|&it| self.children[it as usize].replace(own));
        let border = first..plan.borders.len();
        let node = Supernode { pivots, border, start: plan.cells, child, sibling };
        plan.cells += node.pivots.len() * (node.size() + node.border.len());
        plan.largest_front = plan.largest_front.max(node.size());
        plan.cost = plan.cost.saturating_add(node.cost());
        plan.supernodes.push(node);
    }
}
