//! The crate's checks, through its public interface alone. One binary, so that they build quickly.

mod support;

mod texts;
