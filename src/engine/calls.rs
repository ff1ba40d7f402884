//! Grouping pieces into the calls of a batched model. Where a call ends depends on its size alone.

use super::worker::Piece;

/// A step takes about this many units at most, since their samples are held until it ends.
const MOST_UNITS: u64 = 1 << 18;
/// Within that, everyone gets up to so many calls, so that few stand idle at its end.
const CALLS_EACH: u64 = 32;

/// The units of a step of whole calls, near those `wanted`. Each worker has at least one call.
pub(super) fn whole_calls(wanted: u64, units_per_call: u64, workers: u64) -> u64 {
    let one_each = units_per_call * workers;
    one_each * (wanted.min(MOST_UNITS) / one_each).clamp(1, CALLS_EACH)
}

/// Cuts pieces wherever a call is full.
pub(super) fn into_calls(pieces: Vec<Piece>, units_per_call: u64) -> Vec<Vec<Piece>> {
    let mut calls: Vec<Vec<Piece>> = Vec::new();
    let mut room = 0;
    for mut piece in pieces {
        while !piece.lanes.is_empty() {
            if room == 0 {
                calls.push(Vec::new());
                room = units_per_call as usize;
            }
            let cut = piece.lanes.end.min(piece.lanes.start + room);
            let taken = Piece { lanes: piece.lanes.start..cut, ..piece };
            room -= taken.lanes.len();
            calls.last_mut().expect("a call is open").push(taken);
            piece.lanes.start = cut;
        }
    }
    calls
}
