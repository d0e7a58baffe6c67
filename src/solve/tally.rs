//! Lets the tests see which ways to solve were taken, and which gave up.

#[cfg(test)]
thread_local! {
    pub(super) static TALLY: std::cell::RefCell<std::collections::BTreeMap<(&'static str, bool), usize>> =
        const { std::cell::RefCell::new(std::collections::BTreeMap::new()) };
}

/// Passes on what the `method` found.
#[inline]
pub(super) fn tallied<T>(method: &'static str, found: Option<T>) -> Option<T> {
    #[cfg(test)]
    TALLY.with_borrow_mut(|tally| *tally.entry((method, found.is_some())).or_default() += 1);
    #[cfg(not(test))]
    let _ = method;
    found
}
