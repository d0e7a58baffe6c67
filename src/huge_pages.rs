//! The system's allocator, asking Linux to back large blocks with huge pages.
//!
//! Unrolling and solving jump about in arrays of gigabytes. With small pages, much of their time
//! goes to translating addresses.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::NonNull;

use nix::sys::mman::{MmapAdvise, madvise};

const PAGE: usize = 4096;
/// Two huge pages, so that one fits wherever the block starts.
const LARGE: usize = 4 << 20;

pub(crate) struct HugePages;

#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    // Advice on a part of a mapping would split it, and then it could only grow by being copied.
    let lead = block.addr() % PAGE;
    if size >= LARGE
        && let Some(start) = NonNull::new(block.wrapping_sub(lead).cast())
    {
        // SAFETY: this advice changes no contents. Where it is refused, the pages just stay small.
        let _ = unsafe { madvise(start, lead + size, MmapAdvise::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: each method hands its arguments to `System`, and returns what that returns.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
