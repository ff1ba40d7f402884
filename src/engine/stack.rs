//! Merging the summaries of blocks in one fixed order, however the blocks were shared out.
//!
//! Blocks are the leaves of a binary tree, and only siblings merge. Any range of blocks is a short list of
//! whole subtrees, and appending two such lists does the very merges that one thread would have done.

use crate::stats::Merge;
use crate::wire::wire_struct;

/// The summary of blocks `first..first + blocks`.
#[derive(Clone)]
struct Subtree<C> {
    first: u64,
    blocks: u64,
    summary: C,
}

wire_struct!(Subtree<C> { first, blocks, summary });

#[derive(Clone)]
pub(super) struct Stack<C> {
    subtrees: Vec<Subtree<C>>,
}

wire_struct!(Stack<C> { subtrees });

impl<C: Merge> Stack<C> {
    pub fn new() -> Self {
        Self { subtrees: Vec::new() }
    }

    pub fn push(&mut self, block: u64, summary: C) {
        self.push_subtree(Subtree { first: block, blocks: 1, summary });
    }

    fn push_subtree(&mut self, mut right: Subtree<C>) {
        while let Some(mut left) = self.subtrees.pop_if(|left| {
            left.blocks == right.blocks
                && left.first & left.blocks == 0
                && left.first + left.blocks == right.first
        }) {
            left.summary.merge(right.summary);
            left.blocks *= 2;
            right = left;
        }
        self.subtrees.push(right);
    }

    pub fn append(&mut self, later: Self) {
        later.subtrees.into_iter().for_each(|subtree| self.push_subtree(subtree));
    }

    pub fn each(&self) -> impl Iterator<Item = &C> {
        self.subtrees.iter().map(|subtree| &subtree.summary)
    }

    pub fn blocks(&self) -> u64 {
        self.subtrees.iter().map(|subtree| subtree.blocks).sum()
    }

    /// The summary of the latest blocks.
    pub fn last(&self) -> Option<&C> {
        self.subtrees.last().map(|subtree| &subtree.summary)
    }

    pub fn into_summary(self) -> Option<C> {
        self.subtrees.into_iter().map(|subtree| subtree.summary).reduce(|all, later| later.after(Some(all)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Merge for String {
        fn merge(&mut self, later: Self) {
            *self = format!("({self} {later})");
        }
    }

    fn stack(blocks: std::ops::Range<u64>) -> Stack<String> {
        let mut stack = Stack::new();
        blocks.for_each(|block| stack.push(block, block.to_string()));
        stack
    }

    #[test]
    fn any_split_merges_in_the_same_order() {
        assert_eq!(stack(0..5).into_summary().unwrap(), "(((0 1) (2 3)) 4)");
        for a in 0..=21 {
            for b in a..=21 {
                let mut left = stack(0..a);
                let mut middle = stack(a..b);
                middle.append(stack(b..21));
                left.append(middle);
                assert_eq!(left.into_summary(), stack(0..21).into_summary());
            }
        }
    }
}
