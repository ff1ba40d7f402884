//! The one collective call that ranks make.

use mpi::Count;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

/// Sends `words` to every rank, and gives what each sent, in the order of the ranks.
pub(super) fn all_gather(words: &[u64]) -> Vec<Vec<u64>> {
    let world = SimpleCommunicator::world();
    let rank = world.rank() as usize;
    let ranks = world.size() as usize;
    let mut lengths = vec![0u64; ranks];
    world.all_gather_into(&(words.len() as u64), &mut lengths[..]);
    // MPI counts in 32 bits, so long messages go in slices.
    let slice = (1 << 26) / ranks + 1;
    let mut messages = vec![Vec::new(); ranks];
    for start in (0..lengths.iter().copied().max().unwrap_or(0) as usize).step_by(slice) {
        let counts: Vec<Count> =
            lengths.iter().map(|&all| (all as usize).saturating_sub(start).min(slice) as Count).collect();
        let offsets: Vec<Count> =
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        let mut received = vec![0u64; counts.iter().sum::<Count>() as usize];
        let own = &words[start.min(words.len())..][..counts[rank] as usize];
        world.all_gather_varcount_into(
            own,
            &mut PartitionMut::new(&mut received[..], &counts[..], &offsets[..]),
        );
        for ((message, offset), count) in messages.iter_mut().zip(offsets).zip(counts) {
            message.extend_from_slice(&received[offset as usize..][..count as usize]);
        }
    }
    messages
}
