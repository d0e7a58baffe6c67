//! How a node and a valuation are packed into words.
//!
//! A value is stored as a code: itself if it is a small whole number, else its index in a pool. The
//! code 0 has no bits set in any field, so resetting variables is masking.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;
use num_traits::ToPrimitive;
use rustc_hash::FxBuildHasher;

use crate::cfg::Type;
use crate::number::{Key, Rational, integer};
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
    #[inline(always)]
    pub fn read(self, words: &[u64]) -> i64 {
        self.decode(words[self.word as usize] >> self.shift)
    }

    #[inline(always)]
    fn decode(self, bits: u64) -> i64 {
        ((bits & self.mask) ^ self.sign).wrapping_sub(self.sign) as i64
    }

    #[inline(always)]
    pub fn fits(self, code: i64) -> bool {
        self.decode(code as u64) == code
    }

    #[inline(always)]
    pub fn write(self, words: &mut [u64], code: i64) {
        let word = &mut words[self.word as usize];
        *word = *word & !(self.mask << self.shift) | (code as u64 & self.mask) << self.shift;
    }

    /// Sets all of this field's bits.
    #[inline(always)]
    pub fn mark(self, words: &mut [u64]) {
        words[self.word as usize] |= self.mask << self.shift;
    }

    /// The least and the greatest code that fit.
    pub fn ends(self) -> (i64, i64) {
        (self.decode(self.sign), self.decode(!self.sign))
    }

    /// Whether every code that fits is the value itself.
    pub fn is_plain(self) -> bool {
        self.ends().1 < POOLED
    }

    /// Whether this plain field's value lies from `low` to `high`. `None` if none that fits does.
    pub fn test(self, low: i64, high: i64) -> Option<BitTest> {
        let (least, greatest) = self.ends();
        let (low, high) = (low.max(least), high.min(greatest));
        (low <= high).then(|| BitTest {
            word: self.word as usize,
            mask: self.mask << self.shift,
            flip: self.sign << self.shift,
            low: low.abs_diff(least) << self.shift,
            span: high.abs_diff(low) << self.shift,
        })
    }
}

/// A few bits in a row, which can index a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Window {
    word: usize,
    shift: u32,
    mask: u64,
}

impl Window {
    const MOST_VALUES: u64 = 1 << 7;

    pub fn values(self) -> usize {
        self.mask as usize + 1
    }

    #[inline(always)]
    pub fn read(self, words: &[u64]) -> usize {
        (words[self.word] >> self.shift & self.mask) as usize
    }
}

/// Whether some bits of a word lie in a range, which may wrap around.
#[derive(Clone, Copy, Debug)]
pub(super) struct BitTest {
    word: usize,
    mask: u64,
    /// Flipping a sign bit puts the values in the order of their bits.
    flip: u64,
    low: u64,
    /// Less than `u64::MAX`, so that some value is left for the negation.
    span: u64,
}

impl BitTest {
    #[inline(always)]
    pub fn holds(self, words: &[u64]) -> bool {
        ((words[self.word] & self.mask) ^ self.flip).wrapping_sub(self.low) <= self.span
    }

    /// The bits that it reads, if they are few and stand together.
    pub fn window(self) -> Option<Window> {
        let shift = self.mask.trailing_zeros();
        let mask = self.mask.checked_shr(shift).filter(|&mask| mask < Window::MOST_VALUES)?;
        (mask + 1).is_power_of_two().then_some(Window { word: self.word, shift, mask })
    }

    /// Whether it holds where its window shows `bits`.
    pub fn holds_for(self, bits: usize) -> bool {
        Self { word: 0, ..self }.holds(&[(bits as u64) << self.mask.trailing_zeros()])
    }

    pub fn negated(self) -> Self {
        if self.span == 0 && self.mask.is_power_of_two() {
            return Self { low: self.low ^ self.mask, ..self };
        }
        Self { low: self.low.wrapping_add(self.span + 1), span: !self.span - 1, ..self }
    }

    /// One test for both, if they ask for certain values of different bits in one word.
    pub fn and(self, other: Self) -> Option<Self> {
        let fit = self.word == other.word && self.mask & other.mask == 0;
        (fit && self.span == 0 && other.span == 0).then_some(Self {
            mask: self.mask | other.mask,
            flip: self.flip | other.flip,
            low: self.low | other.low,
            ..self
        })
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

#[derive(Clone)]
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
/// Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Pool(Arc<Mutex<Terms>>);

type Terms = IndexSet<Key, FxBuildHasher>;

impl Pool {
    fn terms(&self) -> MutexGuard<'_, Terms> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn encode(&self, value: Rational) -> i64 {
        match value.numer().to_i64() {
            Some(small) if value.is_integer() && small < POOLED => small,
            _ => POOLED + self.terms().insert_full(Key(value)).0 as i64,
        }
    }

    pub fn decode(&self, code: i64) -> Rational {
        if code < POOLED {
            return integer(code);
        }
        self.terms()[(code - POOLED) as usize].0.clone()
    }
}

/// The least and the greatest code that stands for itself, and that a variable of this type takes.
pub(super) fn admitted(ty: Type) -> (i64, i64) {
    match ty {
        Type::Bool => (0, 1),
        Type::Nat => (0, POOLED - 1),
        Type::Int | Type::Real => (i64::MIN, POOLED - 1),
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    #[test]
    fn bit_tests_agree_with_comparisons() {
        // The last field ends at the top of the word.
        let sizes = [(3, false), (1, false), (0, false), (1, true), (56, false), (3, true)];
        let layout = Layout::pack(sizes.map(|(bits, signed)| Size { bits, signed }).into());
        let ends = [i64::MIN, -4, -1, 0, 1, 3, 1 << 55, i64::MAX];
        let fields = || layout.variables.iter().copied();
        let fitting = |field: Field| ends.into_iter().filter(move |&code| field.fits(code));
        let mut joined = 0;
        for (field, low, high) in iproduct!(fields(), ends, ends) {
            for code in fitting(field) {
                let mut words = [0x5555_5555_5555_5555];
                field.write(&mut words, code);
                let (test, is_inside) = (field.test(low, high), (low..=high).contains(&code));
                assert_eq!(test.is_some_and(|it| it.holds(&words)), is_inside);
                assert_eq!(test.is_some_and(|it| !it.negated().holds(&words)), is_inside);
                for (other, wanted) in iproduct!(fields(), ends) {
                    let pair = test.zip(other.test(wanted, wanted));
                    if let Some(both) = pair.and_then(|(own, others)| own.negated().and(others)) {
                        assert_eq!(both.holds(&words), !is_inside && other.read(&words) == wanted);
                        joined += 1;
                    }
                }
            }
        }
        assert!(joined > 100, "{joined}");
    }
}
