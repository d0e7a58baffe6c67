//! Operations on short rows of words. Most states take one word, and for so few a loop or a call of
//! `memcpy` costs more than the work itself.

/// Folds each product in half, so that fields in the high bits reach the whole hash.
#[inline(always)]
pub(super) fn hash(row: &[u64]) -> u64 {
    const SEED: u64 = 0x243f_6a88_85a3_08d3;
    let mix = |state: u64, word: &u64| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    match row {
        [word] => mix(SEED, word),
        _ => row.iter().fold(SEED, mix),
    }
}

#[inline(always)]
pub(super) fn same(left: &[u64], right: &[u64]) -> bool {
    match (left, right) {
        ([left], [right]) => left == right,
        _ => left.iter().zip(right).all(|(left, right)| left == right),
    }
}

/// Overwrites the start of `into`.
#[inline(always)]
pub(super) fn copy(row: &[u64], into: &mut [u64]) {
    match *row {
        [word] => into[0] = word,
        [first, second] => into[..2].copy_from_slice(&[first, second]),
        _ => into[..row.len()].copy_from_slice(row),
    }
}

#[inline(always)]
pub(super) fn append(row: &[u64], to: &mut Vec<u64>) {
    match *row {
        [word] => to.push(word),
        [first, second] => to.extend([first, second]),
        _ => to.extend_from_slice(row),
    }
}

/// The row at `index` among rows of `width` words that stand end to end.
#[inline(always)]
pub(super) fn row(words: &[u64], width: usize, index: usize) -> &[u64] {
    &words[index * width..][..width]
}
