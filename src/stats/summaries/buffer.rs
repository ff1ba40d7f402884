//! Room for a block of numbers, used again so that a cheap model does not pay to allocate and clear it.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use super::block::BLOCK;

/// The most buffers that a thread keeps between blocks.
const KEPT: usize = 8;

#[repr(C, align(64))]
struct Aligned([f64; BLOCK]);

thread_local! {
    #[allow(clippy::vec_box)]
    static SPARE: RefCell<Vec<Box<Aligned>>> = const { RefCell::new(Vec::new()) };
}

/// It starts with whatever its last user left. `None` only while it is dropped.
pub(super) struct Buffer(Option<Box<Aligned>>);

impl Buffer {
    pub fn new() -> Self {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten();
        Self(spare.or_else(|| Some(Box::new(Aligned([0.0; BLOCK])))))
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // A thread that is ending keeps none.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < KEPT {
                spare.extend(self.0.take());
            }
        });
    }
}

impl Deref for Buffer {
    type Target = [f64; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0.as_ref().expect("it is not dropped").0
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0.as_mut().expect("it is not dropped").0
    }
}
