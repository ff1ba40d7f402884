//! Telling draws that other code reads as bits from those that this crate's quantile functions read.
//!
//! Those take any generator, and rand gives them no way to tell a `Draws` from another. So they leave word here.

use std::cell::Cell;

thread_local! {
    static IS_INVERTING: Cell<bool> = const { Cell::new(false) };
}

/// Reads a draw for a quantile function.
#[inline(always)]
pub(crate) fn for_inversion(read: impl FnOnce() -> u64) -> u64 {
    IS_INVERTING.set(true);
    let bits = read();
    IS_INVERTING.set(false);
    bits
}

#[inline(always)]
pub(super) fn is_raw_read() -> bool {
    !IS_INVERTING.get()
}
