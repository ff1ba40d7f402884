//! The choice of instruction set, made once at run time.

use std::ffi::{OsStr, OsString};
use std::sync::LazyLock;

#[cfg(target_arch = "x86_64")]
use fearless_simd::{Level, Simd, x86};

use crate::error::{Error, Result};

/// The environment variable that lowers the instruction set.
const VARIABLE: &str = "VARRED_SIMD";

/// An instruction set, with the proof that this CPU has it.
#[derive(Clone, Copy, Debug)]
pub(super) enum InstructionSet {
    /// Whatever the target has without compiler flags.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl InstructionSet {
    /// The sets of this CPU by name, best first.
    pub(super) fn available() -> Vec<(&'static str, Self)> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            sets.extend(Level::new().as_avx512().map(|token| ("avx512", Self::Avx512(token))));
            sets.extend(Level::new().as_avx2().map(|token| ("avx2", Self::Avx2(token))));
        }
        sets.extend([("portable", Self::Portable)]);
        sets
    }

    /// The set of that name, or the best if the name is empty.
    pub(super) fn named(name: &OsStr) -> Result<Self> {
        let sets = Self::available();
        let found = sets.iter().find(|(known, _)| name.is_empty() || name == *known);
        found.map(|&(_, set)| set).ok_or_else(|| {
            let names: Vec<_> = sets.iter().map(|&(known, _)| known).collect();
            let allowed = format!("unset, or an instruction set of this CPU: {}", names.join(", "));
            Error::argument(VARIABLE, format_args!("{name:?}"), allowed)
        })
    }

    /// For a kernel that has no wider form.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn avx2(self) -> Option<x86::Avx2> {
        match self {
            Self::Portable => None,
            Self::Avx2(token) => Some(token),
            Self::Avx512(token) => token.level().as_avx2(),
        }
    }

    fn requested() -> Result<Self> {
        static NAME: LazyLock<OsString> = LazyLock::new(|| std::env::var_os(VARIABLE).unwrap_or_default());
        Self::named(&NAME)
    }

    /// The set in use. A bad request gives the portable one, and [`check_instruction_set`] reports it.
    #[inline(always)]
    pub(super) fn current() -> Self {
        static CURRENT: LazyLock<InstructionSet> =
            LazyLock::new(|| InstructionSet::requested().unwrap_or(InstructionSet::Portable));
        #[cfg(test)]
        if let Some(set) = FORCED.get() {
            return set;
        }
        *CURRENT
    }
}

#[cfg(test)]
thread_local! {
    /// Lets one test process run every instruction set.
    pub(super) static FORCED: std::cell::Cell<Option<InstructionSet>> = const { std::cell::Cell::new(None) };
}

/// Runs `f` compiled for the best instruction set. Only code inlined into `f` gains, so mark it `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(f: impl FnOnce() -> R) -> R {
    match InstructionSet::current() {
        InstructionSet::Portable => portable(f),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2(token) => token.vectorize(f),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512(token) => token.vectorize(f),
    }
}

/// Keeps the portable copy, and its stack frame, out of callers that seldom run it.
#[cfg_attr(target_arch = "x86_64", inline(never))]
#[cfg_attr(not(target_arch = "x86_64"), inline(always))]
pub(super) fn portable<R>(f: impl FnOnce() -> R) -> R {
    f()
}

/// Fails if `VARRED_SIMD` names an instruction set that is unknown, or that this CPU lacks.
pub(crate) fn check_instruction_set() -> Result<()> {
    InstructionSet::requested().map(drop)
}
