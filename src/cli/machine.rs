//! What this machine allows, and Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Three quarters of the memory that is free to this process.
pub(super) fn default_memory_limit() -> Option<u64> {
    let memory = MemoryRefreshKind::nothing().with_ram();
    let system = System::new_with_specifics(RefreshKind::nothing().with_memory(memory));
    let container = system.cgroup_limits().map(|limits| limits.total_memory);
    let physical = [Some(system.available_memory()), container].into_iter().flatten();
    physical
        .filter(|&bytes| bytes > 0)
        .map(|bytes| bytes / 4 * 3)
        .chain(address_space_share())
        .min()
}

/// Stacks and growing vectors take far more address space than memory.
#[cfg(unix)]
fn address_space_share() -> Option<u64> {
    const FIXED: u64 = 320 << 20;
    const LEAST: u64 = 32 << 20;
    let limits = [rlimit::Resource::AS, rlimit::Resource::DATA].map(rlimit::Resource::get_soft);
    let limit = limits.into_iter().flatten().filter(|&limit| limit != rlimit::INFINITY).min()?;
    Some((limit.saturating_sub(FIXED) / 3).max(LEAST))
}

#[cfg(not(unix))]
fn address_space_share() -> Option<u64> {
    None
}

/// A flag that Ctrl-C or a request to terminate raises. The handler can be installed only once.
pub(super) fn interrupt_flag() -> Arc<AtomicBool> {
    /// By convention, 128 and the number of the signal.
    const INTERRUPTED: i32 = 130;
    let flag = Arc::new(AtomicBool::new(false));
    let raised = Arc::clone(&flag);
    let mut signals = 0;
    // Without a handler the signal just ends the process, which is no reason not to start.
    let _ = ctrlc::set_handler(move || {
        raised.store(true, Ordering::Relaxed);
        // Two may come at once, as from `timeout`; a third means that the user will not wait.
        signals += 1;
        if signals > 2 {
            std::process::exit(INTERRUPTED);
        }
    });
    flag
}
