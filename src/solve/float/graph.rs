//! Edges the other way round.

/// For each vertex, those with an edge to it.
pub(super) struct Predecessors {
    starts: Vec<u32>,
    sources: Vec<u32>,
}

impl Predecessors {
    pub fn of<'a>(count: usize, successors: impl Fn(usize) -> &'a [u32]) -> Self {
        let mut starts = vec![0; count + 1];
        (0..count).flat_map(&successors).for_each(|&target| starts[target as usize] += 1);
        (1..=count).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut sources = vec![0; starts[count] as usize];
        for source in 0..count {
            for &target in successors(source) {
                starts[target as usize] -= 1;
                sources[starts[target as usize] as usize] = source as u32;
            }
        }
        Self { starts, sources }
    }

    #[inline]
    pub fn to(&self, vertex: usize) -> &[u32] {
        &self.sources[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    /// The vertices that can reach one of `found`, the nearest first.
    pub fn search(&self, mut found: Vec<u32>) -> Vec<u32> {
        let mut seen = vec![false; self.starts.len() - 1];
        found.iter().for_each(|&vertex| seen[vertex as usize] = true);
        let mut next = 0;
        while let Some(&vertex) = found.get(next) {
            for &source in self.to(vertex as usize) {
                if !std::mem::replace(&mut seen[source as usize], true) {
                    found.push(source);
                }
            }
            next += 1;
        }
        found
    }
}
