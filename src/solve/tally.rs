//! Lets the tests see which ways to solve were taken, and which gave up.

#[cfg(test)]
thread_local! {
    pub(super) static TALLY: std::cell::RefCell<std::collections::BTreeMap<(&'static str, bool), usize>> =
        const { std::cell::RefCell::new(std::collections::BTreeMap::new()) };
    pub(super) static BARRED: std::cell::Cell<Option<&'static str>> = const { std::cell::Cell::new(None) };
}

/// Whether `method` may be tried. A test can bar one, to reach those behind it.
#[inline]
pub(super) fn is_open(method: &'static str) -> bool {
    #[cfg(test)]
    return BARRED.get() != Some(method);
    #[cfg(not(test))]
    {
        let _ = method;
        true
    }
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
