//! Giles's algorithm: in each round, add a level or add samples, for whichever outputs are still short of their goal.

use std::ops::ControlFlow;

use super::FIRST_LEVELS;
use super::allocation::{Outlook, Wish};
use super::hierarchy::Hierarchy;
use crate::engine::{Engine, Round, Stopping};
use crate::error::Result;
use crate::stats::{Estimates, Stop};

/// The least and the most samples that a new level starts with, if the level below has as many.
const LEAST_NEW: u64 = 32;
const MOST_NEW: u64 = 256;
/// Replicates grow by half at least. So only the levels grow that lack this share of their samples, or as much as any does.
const WORTH_GROWING: f64 = 0.4;

pub(super) fn run(engine: &mut Engine, mut hierarchy: Hierarchy) -> Result<Estimates> {
    let floor = engine.first_round().div_ceil(FIRST_LEVELS as u64);
    let spare = if engine.has_budget() { 4 } else { 1 };
    let mut extra = vec![floor.min(engine.room() / (spare * FIRST_LEVELS as u64)).max(2); FIRST_LEVELS];
    loop {
        let estimates = pursue(engine, &mut hierarchy, extra)?;
        if !engine.extends(&estimates)? {
            return Ok(estimates);
        }
        let lacking =
            if engine.has_budget() { 0 } else { engine.first_round().saturating_sub(engine.spent()) };
        extra =
            if lacking == 0 { Vec::new() } else { vec![lacking.div_ceil(FIRST_LEVELS as u64); FIRST_LEVELS] };
    }
}

/// Takes rounds to the present aim, of which the first adds so many `extra` samples to each level.
fn pursue(engine: &mut Engine, hierarchy: &mut Hierarchy, mut extra: Vec<u64>) -> Result<Estimates> {
    let mut stopping = Stopping::default();
    // The levels differ in their pace, so that of one round says little of the next.
    let start = engine.reading()?;
    let is_timed = engine.is_paced() || !engine.has_budget();
    loop {
        let opening = engine.spent();
        let has_round = !extra.is_empty();
        for (level, samples) in extra.into_iter().enumerate().filter(|(_, samples)| *samples > 0) {
            if let Round::Stopped(estimates) = hierarchy.sample(engine, level, samples)? {
                return Ok(estimates);
            }
        }
        if is_timed && has_round {
            let end = engine.reading()?;
            engine.fit_room_to_time(start, end)?;
        }
        let outlooks = hierarchy.outlooks(engine);
        let estimates = hierarchy.conclude(engine, &outlooks);
        let new_level = new_level(engine, hierarchy);
        let served: Vec<&Outlook> = outlooks.iter().filter(|outlook| engine.serves(outlook.output)).collect();
        let lacks_a_level = |outlook: &Outlook| new_level.is_some() && outlook.lacks_a_level();
        let is_settled = !served.iter().any(|outlook| lacks_a_level(outlook));
        if !engine.has_budget() && is_settled && stopping.judge(engine, &estimates).is_break() {
            return Ok(stopping.end(estimates, Stop::Tolerance));
        }
        let is_hopeless =
            |outlook: &Outlook| !engine.has_budget() && new_level.is_none() && outlook.is_hopeless();
        let is_short = |outlook: &&Outlook| {
            let is_wide =
                engine.has_budget() || engine.excess(outlook.output, &estimates[outlook.output]) > 1.0;
            !is_hopeless(outlook) && (lacks_a_level(outlook) || (is_wide && outlook.telescope.sum.has_varied))
        };
        let short: Vec<&Outlook> = served.iter().copied().filter(is_short).collect();
        let gives_up = short.is_empty() && served.iter().any(|outlook| is_hopeless(outlook));
        if engine.room() == 0 || (has_round && engine.spent() == opening) || gives_up {
            return Ok(if engine.has_budget() { estimates } else { stopping.end(estimates, Stop::Ceiling) });
        }
        if let ControlFlow::Break(estimates) = engine.report_progress(|_| Some(estimates))? {
            return Ok(estimates);
        }
        extra = next_round(engine, hierarchy, if short.is_empty() { &served } else { &short }, new_level);
    }
}

/// The samples that another level would start with, if there can be one.
fn new_level(engine: &Engine, hierarchy: &Hierarchy) -> Option<u64> {
    let below = *hierarchy.counts().last()?;
    let samples = (below / 4).clamp(LEAST_NEW, MOST_NEW).min(below).min(engine.room() / 2);
    (hierarchy.has_finer_level() && samples >= 2).then_some(samples)
}

/// The samples to add to each level. There is at least one, and they fit.
fn next_round(
    engine: &mut Engine,
    hierarchy: &Hierarchy,
    outlooks: &[&Outlook],
    new_level: Option<u64>,
) -> Vec<u64> {
    let counts = hierarchy.counts();
    let mut lacking = vec![0.0f64; counts.len()];
    for outlook in outlooks {
        let Wish::Samples(wanted) = outlook.wish(engine, &hierarchy.costs, new_level.is_some()) else {
            return counts.iter().map(|_| 0).chain(new_level).collect();
        };
        for ((lack, wanted), count) in lacking.iter_mut().zip(wanted).zip(&counts) {
            *lack = lack.max(wanted - *count as f64);
        }
    }
    if hierarchy.is_replicated {
        let share = |(lack, count): (&f64, &u64)| lack / *count as f64;
        let least = lacking.iter().zip(&counts).map(share).fold(0.0, f64::max).min(WORTH_GROWING);
        lacking =
            lacking.iter().zip(&counts).map(|own| if share(own) < least { 0.0 } else { *own.0 }).collect();
    }
    fit_into(&lacking, engine.room())
}

/// What each level lacks, scaled down to fit in `room`.
fn fit_into(lacking: &[f64], room: u64) -> Vec<u64> {
    let scale = (room as f64 / lacking.iter().sum::<f64>()).min(1.0);
    let mut left = room;
    let granted = |lack: &f64| {
        let samples = ((lack * scale).ceil() as u64).min(left);
        left -= samples;
        samples
    };
    let mut extra: Vec<u64> = lacking.iter().map(granted).collect();
    extra[0] += u64::from(left == room);
    extra
}
