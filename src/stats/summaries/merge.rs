//! What the engine needs of whatever it reduces blocks to.

use crate::wire::Wire;

/// What blocks of samples are reduced to. The engine merges in an order fixed by the blocks alone.
pub(crate) trait Merge: Clone + Send + Sync + Wire {
    /// Takes in the summary of the blocks that follow.
    fn merge(&mut self, later: Self);

    /// This summary merged onto an earlier one, if there is one.
    fn after(self, earlier: Option<Self>) -> Self {
        let Some(mut earlier) = earlier else { return self };
        earlier.merge(self);
        earlier
    }
}

impl<A: Merge, B: Merge> Merge for (A, B) {
    fn merge(&mut self, later: Self) {
        self.0.merge(later.0);
        self.1.merge(later.1);
    }
}

/// A list keeps everything, in the order of the samples.
impl<T: Clone + Send + Sync + Wire> Merge for Vec<T> {
    fn merge(&mut self, mut later: Self) {
        self.append(&mut later);
    }
}
