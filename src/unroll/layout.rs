//! How a node and a valuation are packed into words.
//!
//! A value is stored as a code: itself if it is a small whole number, else its index in a pool. The
//! code 0 has no bits set in any field, so resetting variables is masking.

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxBuildHasher;

use crate::number::{Rational, integer};
use crate::reduce::Range;

/// Codes from here up are indices into the pool.
pub(super) const POOLED: i64 = 1 << 62;

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    word: u32,
    shift: u32,
    mask: u64,
    /// The sign bit, or 0 in a field without one.
    sign: u64,
}

impl Field {
    #[inline]
    pub fn read(self, words: &[u64]) -> i64 {
        self.decode(words[self.word as usize] >> self.shift)
    }

    #[inline]
    fn decode(self, bits: u64) -> i64 {
        ((bits & self.mask) ^ self.sign).wrapping_sub(self.sign) as i64
    }

    #[inline]
    pub fn fits(self, code: i64) -> bool {
        self.decode(code as u64) == code
    }

    #[inline]
    pub fn write(self, words: &mut [u64], code: i64) {
        let word = &mut words[self.word as usize];
        *word = *word & !(self.mask << self.shift) | (code as u64 & self.mask) << self.shift;
    }

    /// Sets all of this field's bits.
    #[inline]
    pub fn mark(self, words: &mut [u64]) {
        words[self.word as usize] |= self.mask << self.shift;
    }
}

#[derive(Clone, Copy)]
struct Size {
    bits: u32,
    signed: bool,
}

impl Size {
    fn holding(low: i64, high: i64) -> Self {
        let signed = low < 0;
        let magnitude = high.max(!low).max(0);
        Self { bits: i64::BITS - magnitude.leading_zeros() + u32::from(signed), signed }
    }

    /// An end that is unknown or far out gets a modest guess; a field that overflows is widened.
    fn for_range(range: &Range) -> Self {
        const GUESS: i64 = (1 << 11) - 1;
        const FAR: f64 = u32::MAX as f64;
        let end =
            |end: f64| if end.abs() <= FAR { end as i64 } else { GUESS * end.signum() as i64 };
        Self::holding(end(range.low), end(range.high))
    }
}

pub(super) struct Layout {
    pub width: usize,
    pub node: Field,
    pub variables: Vec<Field>,
    /// The node's, then those of the variables.
    sizes: Vec<Size>,
}

impl Layout {
    /// The node field also holds `nodes`, which stands for a failed observation.
    pub fn new(nodes: usize, ranges: &[Range]) -> Self {
        let node = Size::holding(0, nodes as i64);
        Self::pack([node].into_iter().chain(ranges.iter().map(Size::for_range)).collect())
    }

    /// A wider layout in which these variables hold these codes, unless this one does. Doubling a
    /// field keeps the number of changes small.
    pub fn holding(&self, codes: impl IntoIterator<Item = (usize, i64)>) -> Option<Self> {
        let mut wider = None;
        for (var, code) in codes.into_iter().filter(|&(var, code)| !self.variables[var].fits(code))
        {
            let size = &mut wider.get_or_insert_with(|| self.sizes.clone())[var + 1];
            let needed = Size::holding(code, code);
            size.bits = (2 * size.bits).max(needed.bits + 1).min(u64::BITS);
            size.signed |= needed.signed || size.bits == u64::BITS;
        }
        wider.map(Self::pack)
    }

    fn pack(sizes: Vec<Size>) -> Self {
        let (mut word, mut used) = (0, 0);
        let mut fields = sizes.iter().map(|&Size { bits, signed }| {
            if bits == 0 {
                return Field { word: 0, shift: 0, mask: 0, sign: 0 };
            }
            if used + bits > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            let (mask, sign) = (u64::MAX >> (u64::BITS - bits), u64::from(signed) << (bits - 1));
            Field { word, shift: used - bits, mask, sign }
        });
        let node = fields.next().expect("the node comes first");
        let variables = fields.collect();
        Self { width: word as usize + 1, node, variables, sizes }
    }

    /// The bits of these variables.
    pub fn mask(&self, variables: impl Iterator<Item = usize>) -> Box<[u64]> {
        let mut mask = vec![0; self.width];
        variables.for_each(|var| self.variables[var].mark(&mut mask));
        mask.into()
    }

    /// Writes the state `words` of the `narrower` layout in this one.
    pub fn repack(&self, narrower: &Self, words: &[u64], into: &mut [u64]) {
        self.node.write(into, narrower.node.read(words));
        for (new, old) in self.variables.iter().zip(&narrower.variables) {
            new.write(into, old.read(words));
        }
    }
}

/// The fractions and large numbers that have occurred, as pairs, which are quicker to hash.
#[derive(Default)]
pub(super) struct Pool(IndexSet<(BigInt, BigInt), FxBuildHasher>);

impl Pool {
    pub fn encode(&mut self, value: Rational) -> i64 {
        match value.numer().to_i64() {
            Some(small) if value.is_integer() && small < POOLED => small,
            _ => POOLED + self.0.insert_full(value.into_raw()).0 as i64,
        }
    }

    pub fn decode(&self, code: i64) -> Rational {
        if code < POOLED {
            return integer(code);
        }
        let (numerator, denominator) = self.0[(code - POOLED) as usize].clone();
        Rational::new_raw(numerator, denominator)
    }
}
