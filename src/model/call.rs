//! The two passes over the pieces that make up one call of a batched model.
//!
//! The first pass only gathers the inputs, and looks like a failure to the techniques around the model. The second
//! hands them the results. No technique chooses its draws by the outputs of the same sweep, so both passes agree.

use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct Call {
    /// Names the call, for as long as it lasts.
    pub ticket: Arc<()>,
    pub is_gathering: bool,
    /// The piece under way, counted within the call, and its lanes.
    pub piece: usize,
    pub lanes: Range<usize>,
}
