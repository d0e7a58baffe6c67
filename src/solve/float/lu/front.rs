//! Elimination in one dense front, without subtraction (Grassmann, Taksar and Heyman 1985).

/// The pivots that are applied together, and the rows and columns that one tile updates.
const PANEL: usize = 16;
const TILE: (usize, usize) = (4, 8);

/// The rows of a panel's pivots, a tile's width at a time.
pub(super) type Packed = Vec<[f64; TILE.1]>;

/// A square of states, and one more column for the exits. The diagonal is never read.
#[derive(Default)]
pub(super) struct Front {
    size: usize,
    stride: usize,
    cells: Vec<f64>,
}

impl Front {
    /// Becomes all zero, and keeps its memory.
    pub fn reset(&mut self, size: usize) {
        // Tiles reach past the last row and column.
        let spare = if size > PANEL { (TILE.0 - 1, TILE.1 - 1) } else { (0, 0) };
        (self.size, self.stride) = (size, size + 1 + spare.1);
        self.cells.clear();
        self.cells.resize((size + spare.0) * self.stride, 0.0);
    }

    /// How badly its memory suits a front of `size`.
    pub fn misfit(&self, size: usize) -> usize {
        let (has, needs) = (self.cells.capacity(), (size + TILE.0) * (size + TILE.1));
        if has < needs { 16 * (needs - has) } else { has - needs }
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.stride..][..=self.size]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.cells[row * self.stride..][..=self.size]
    }

    /// Eliminates the states from `first` up to `end`, or fewer, and returns where it stopped. Each
    /// of their rows then has the chance of moving on in its diagonal, and is divided by that to the
    /// right of it. Below the diagonal stands the chance of passing through the column's state.
    pub fn eliminate(&mut self, first: usize, end: usize, packed: &mut Packed) -> usize {
        let end = end.min(first + PANEL);
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has the feature that the function is compiled for.
            unsafe { self.panel_in_avx2(first, end, packed) };
            return end;
        }
        self.panel(first, end, packed);
        end
    }

    /// The same operations in the same order, and so with the same result.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn panel_in_avx2(&mut self, first: usize, end: usize, packed: &mut Packed) {
        self.panel(first, end, packed);
    }

    #[inline(always)]
    fn panel(&mut self, first: usize, end: usize, packed: &mut Packed) {
        let (size, stride) = (self.size, self.stride);
        let is_tiled = size > PANEL;
        for index in first..if is_tiled { end } else { size } {
            let (above, row) = self.cells.split_at_mut(index * stride);
            let row = &mut row[..=size];
            for via in first..end.min(index) {
                let (passing, shares) = (row[via], &above[via * stride + via + 1..]);
                if passing != 0.0 {
                    row[via + 1..].iter_mut().zip(shares).for_each(|(it, by)| *it += passing * by);
                }
            }
            if index < end {
                row[index] = sum(&row[index + 1..]);
                let inverse = row[index].recip();
                row[index + 1..].iter_mut().for_each(|it| *it *= inverse);
            }
        }
        if is_tiled && end < size {
            self.update(first, end, packed);
        }
    }

    /// Adds the paths through the panel to the rest of the front.
    #[inline(always)]
    fn update(&mut self, first: usize, end: usize, packed: &mut Packed) {
        let (size, stride, depth) = (self.size, self.stride, end - first);
        packed.clear();
        for column in (end..=size).step_by(TILE.1) {
            let part = |via: usize| self.cells[via * stride + column..].first_chunk().copied();
            packed.extend((first..end).filter_map(part));
        }
        // For each pivot, the shares that the earlier ones send to it.
        let mut shares = [[0.0; PANEL]; PANEL];
        for (via, row) in self.cells[first * stride..].chunks(stride).take(depth).enumerate() {
            let row = &row[first..][..depth];
            (via + 1..depth).for_each(|pivot| shares[pivot][via] = row[pivot]);
        }
        let mut passing = [[0.0; TILE.0]; PANEL];
        for top in (end..size).step_by(TILE.0) {
            let rows = &mut self.cells[top * stride..][..TILE.0 * stride];
            for (via, passing) in (first..end).zip(&mut passing) {
                *passing = std::array::from_fn(|row| rows[row * stride + via]);
            }
            if passing[..depth].as_flattened().iter().all(|&it| it == 0.0) {
                continue;
            }
            for pivot in 1..depth {
                let mut sums = passing[pivot];
                for (earlier, share) in passing[..pivot].iter().zip(&shares[pivot]) {
                    sums = std::array::from_fn(|row| sums[row] + earlier[row] * share);
                }
                passing[pivot] = sums;
                (0..TILE.0).for_each(|row| rows[row * stride + first + pivot] = sums[row]);
            }
            for (column, shares) in (end..).step_by(TILE.1).zip(packed.chunks_exact(depth)) {
                let mut tile = [[0.0; TILE.1]; TILE.0];
                for (passing, shares) in passing.iter().zip(shares) {
                    for row in 0..TILE.0 {
                        for at in 0..TILE.1 {
                            tile[row][at] += passing[row] * shares[at];
                        }
                    }
                }
                for (row, sums) in tile.iter().enumerate() {
                    let cells = &mut rows[row * stride + column..][..TILE.1];
                    cells.iter_mut().zip(sums).for_each(|(cell, sum)| *cell += sum);
                }
            }
        }
    }
}

#[inline(always)]
fn sum(terms: &[f64]) -> f64 {
    let (chunks, rest) = terms.as_chunks::<4>();
    let mut sums = [0.0; 4];
    chunks.iter().for_each(|chunk| sums = std::array::from_fn(|at| sums[at] + chunk[at]));
    rest.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, term| sum + term)
}

/// In four sums, which the processor works on side by side.
#[inline]
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((chunks, rest), (others, other_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (chunk, other) in chunks.iter().zip(others) {
        sums = std::array::from_fn(|at| sums[at] + chunk[at] * other[at]);
    }
    let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    rest.iter().zip(other_rest).fold(sum, |sum, (left, right)| sum + left * right)
}
