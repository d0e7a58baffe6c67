//! Orders of elimination that keep the factors sparse.
//!
//! A mesh is cut in halves again and again, along a level of a breadth-first search (George and Liu
//! 1978). What has no short cut is ordered by minimum degree (Amestoy, Davis and Duff 1996).

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use itertools::Itertools;

use super::fork::fork;
use crate::limits::{Limits, Stop};
use crate::solve::components::Component;
use crate::solve::float::matrix::Matrix;

/// Up to this size no order is worth its search.
const LEAF: usize = 12;
/// Below this size, or with fewer edges for each state, minimum degree does better.
const MESH: (usize, f64) = (2000, 2.5);
/// Parts of this size are worth a thread, and a look at the limits.
const LARGE: usize = 8192;
const CUT: u32 = u32::MAX;

/// The states of `component`, in the order in which to eliminate them.
pub(super) fn order(
    chain: &Matrix,
    component: Component,
    limits: &Limits,
) -> Result<Vec<u32>, Stop> {
    let states = component.states;
    if states.len() <= 2 * LEAF {
        return Ok(states.to_vec());
    }
    let (graph, edges) = Graph::of(chain, component);
    let mut vertices = (0..states.len() as u32).collect_vec();
    if states.len() >= MESH.0 && edges as f64 >= MESH.1 * states.len() as f64 {
        graph.dissect(
            &mut vertices,
            1,
            &mut Search::default(),
            (limits.threads().get(), limits),
        )?;
    } else {
        graph.by_minimum_degree(&mut vertices);
    }
    Ok(vertices.into_iter().map(|index| states[index as usize]).collect())
}

/// The edges within a component, both ways.
struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// For each vertex the last search that found it, or [`CUT`]. Two threads never write to the
    /// same one, nor read one that the other writes, since a cut lies between their parts.
    stamps: Vec<AtomicU32>,
}

/// The vertices that a search has found, and where each level of them starts.
#[derive(Default)]
struct Search {
    found: Vec<u32>,
    levels: Vec<usize>,
}

impl Graph {
    /// With the number of directed edges.
    fn of(chain: &Matrix, component: Component) -> (Self, usize) {
        let count = component.states.len();
        let edges = || {
            component.states.iter().enumerate().flat_map(move |(index, &state)| {
                let inside = chain.successors(state as usize).iter();
                inside.filter_map(move |&next| Some((index, component.index_of(next)?)))
            })
        };
        let mut ends = vec![0; count + 1];
        edges().for_each(|(from, to)| [from, to].into_iter().for_each(|it| ends[it + 1] += 1));
        (1..=count).for_each(|vertex| ends[vertex] += ends[vertex - 1]);
        let mut neighbours = vec![0; ends[count]];
        edges().for_each(|(from, to)| {
            for (own, other) in [(from, to), (to, from)] {
                neighbours[ends[own]] = other as u32;
                ends[own] += 1;
            }
        });
        let (mut starts, mut last) = (vec![0], vec![usize::MAX; count]);
        let (mut read, mut kept) = (0, 0);
        for (vertex, &end) in ends[..count].iter().enumerate() {
            for at in std::mem::replace(&mut read, end)..end {
                neighbours[kept] = neighbours[at];
                kept += usize::from(
                    std::mem::replace(&mut last[neighbours[at] as usize], vertex) != vertex,
                );
            }
            starts.push(kept);
        }
        let stamps = (0..count).map(|_| AtomicU32::new(0)).collect();
        (Self { starts, neighbours, stamps }, ends[count] / 2)
    }

    #[inline]
    fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.neighbours[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    #[inline]
    fn stamp(&self, vertex: u32) -> &AtomicU32 {
        &self.stamps[vertex as usize]
    }

    /// Appends all that is connected to `root`, and has a lower stamp, breadth first.
    fn explore(&self, root: u32, stamp: u32, Search { found, levels }: &mut Search) {
        let mut next = found.len();
        levels.clear();
        self.stamp(root).store(stamp, Relaxed);
        found.push(root);
        while next < found.len() {
            levels.push(next);
            for at in std::mem::replace(&mut next, found.len())..found.len() {
                for &other in self.neighbours(found[at]) {
                    if self.stamp(other).load(Relaxed) < stamp {
                        self.stamp(other).store(stamp, Relaxed);
                        found.push(other);
                    }
                }
            }
        }
        levels.push(next);
    }

    /// Orders a part that cuts surround, and whose stamps are below `stamp`.
    fn dissect(
        &self,
        part: &mut [u32],
        stamp: u32,
        search: &mut Search,
        threads: (usize, &Limits),
    ) -> Result<(), Stop> {
        if part.len() <= LEAF {
            return Ok(());
        }
        search.found.clear();
        self.explore(part[0], stamp, search);
        if search.found.len() == part.len() {
            return self.halve(part, search.found[part.len() - 1], stamp + 1, search, threads);
        }
        let mut ends = vec![0, search.found.len()];
        for &vertex in &*part {
            if self.stamp(vertex).load(Relaxed) < stamp {
                self.explore(vertex, stamp, search);
                ends.push(search.found.len());
            }
        }
        part.copy_from_slice(&search.found);
        for (start, end) in
            ends.into_iter().tuple_windows().filter(|(start, end)| end - start > LEAF)
        {
            let far = part[end - 1];
            self.halve(&mut part[start..end], far, stamp + 1, search, threads)?;
        }
        Ok(())
    }

    /// The same for a connected part, with a vertex at its `rim`.
    fn halve(
        &self,
        part: &mut [u32],
        rim: u32,
        stamp: u32,
        search: &mut Search,
        (threads, limits): (usize, &Limits),
    ) -> Result<(), Stop> {
        let size = part.len();
        if size >= LARGE {
            limits.poll(0)?;
        }
        search.found.clear();
        self.explore(rim, stamp, search);
        let Search { found, levels } = &*search;
        let cuts = levels.iter().copied().tuple_windows();
        let cuts = cuts.filter(|&(start, end, _)| start.min(size - end) >= size.div_ceil(8));
        let cost = |&(start, end, _): &(usize, usize, usize)| {
            (end - start) as f64 / (start as f64 * (size - end) as f64)
        };
        let cut = cuts.min_by(|left, right| cost(left).total_cmp(&cost(right)));
        let Some((start, end, beyond)) = cut.filter(|it| (it.1 - it.0).pow(2) <= 16 * size) else {
            if size > 2 * LEAF {
                self.by_minimum_degree(part);
            }
            return Ok(());
        };

        // Of the level, only those that touch the next one have to be cut.
        found[end..beyond].iter().for_each(|&it| self.stamp(it).store(stamp + 1, Relaxed));
        part[..start].copy_from_slice(&found[..start]);
        let (mut near, mut cut) = (start, size);
        for &vertex in &found[start..end] {
            if self.neighbours(vertex).iter().any(|&it| self.stamp(it).load(Relaxed) == stamp + 1) {
                self.stamp(vertex).store(CUT, Relaxed);
                cut -= 1;
                part[cut] = vertex;
            } else {
                part[near] = vertex;
                near += 1;
            }
        }
        part[near..cut].copy_from_slice(&found[end..]);
        let (near, far) = part[..cut].split_at_mut(near);
        let threads = if size >= LARGE { threads } else { 1 };
        let (near, far) = match threads {
            1 => (
                self.dissect(near, stamp + 2, search, (1, limits)),
                self.dissect(far, stamp + 2, search, (1, limits)),
            ),
            _ => fork(
                || self.dissect(near, stamp + 2, search, (threads / 2, limits)),
                || {
                    self.dissect(
                        far,
                        stamp + 2,
                        &mut Search::default(),
                        (threads.div_ceil(2), limits),
                    )
                },
            ),
        };
        near.and(far)
    }

    /// Takes over the stamps of the part.
    fn by_minimum_degree(&self, part: &mut [u32]) {
        part.iter().zip(0..).for_each(|(&vertex, index)| self.stamp(vertex).store(index, Relaxed));
        let (mut offsets, mut targets) = (vec![0], Vec::new());
        for &vertex in &*part {
            let (first, indices) = (targets.len(), self.neighbours(vertex).iter());
            let inside = indices.map(|&it| self.stamp(it).load(Relaxed)).filter(|&it| it != CUT);
            targets.extend(inside.map(|index| index as usize));
            targets[first..].sort_unstable();
            offsets.push(targets.len());
        }
        if let Ok((order, ..)) =
            amd::order(part.len(), &offsets, &targets, &amd::Control::default())
        {
            let order = order.into_iter().map(|index| part[index]).collect_vec();
            part.copy_from_slice(&order);
        }
    }
}
