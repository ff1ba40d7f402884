//! The file of a checkpoint: kills, damage, other runs, a full disk and other releases.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use proptest::prelude::*;
use varred::prelude::*;
use varred::{Checkpoint, Error};

use crate::support::*;

const CHILD_FILE: &str = "VARRED_TEST_CHECKPOINT";
const SAMPLE: &[u8] = include_bytes!("../data/format-1.checkpoint");

fn smooth(d: &mut Draws) -> f64 {
    (d.uniform() + d.uniform() * d.uniform()).exp()
}

/// (e − 1) Σ 1 / (k k!)
const TRUTH: f64 = 2.264_527_318_531_183;

fn finished(estimator: &dyn Estimator, run: &Run) -> TempFile {
    let file = TempFile::new();
    estimator.estimate_all(&run.clone().checkpoint(&file)).unwrap();
    file
}

#[track_caller]
fn assert_left_alone(estimator: &dyn Estimator, run: Run, file: &TempFile, words: &str) {
    let before = file.bytes();
    let error = estimator.estimate_all(&run.checkpoint(file)).unwrap_err();
    assert!(matches!(error, Error::Checkpoint { .. }) && error.to_string().contains(words), "{error}");
    assert!(file.bytes() == before);
}

/// Starts one test of this program again, with a file to work on.
fn child(test: &str, file: &TempFile, shell: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{shell} exec \"$@\""), "sh"]).arg(std::env::current_exe().unwrap());
    command
        .args(["--exact", &format!("checkpoint_files::{test}"), "--nocapture"])
        .env(CHILD_FILE, &file.path);
    command
}

#[cfg(unix)]
#[test]
fn a_kill_at_any_moment_leaves_a_file_that_goes_on() {
    let run = Run::evaluations(30_000).seed(9).threads(2);
    let model = |d: &mut Draws| Vec::from_iter((1..=4).map(|power| smooth(d).powi(power)));
    if let Some(path) = std::env::var_os(CHILD_FILE) {
        let slow = |d: &mut Draws| {
            std::thread::sleep(Duration::from_micros(400));
            model(d)
        };
        return drop(Auto::new(slow).estimate_all(&run.checkpoint(path)).unwrap());
    }
    let file = TempFile::new();
    let draft = file.path.with_extension("checkpoint.part");
    let mut done = 0;
    for kill in 0..6 {
        let before = std::fs::read(&file).ok();
        let mut process = child("a_kill_at_any_moment_leaves_a_file_that_goes_on", &file, "")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        // Every other kill comes as soon as a draft is seen, which is mostly in the middle of a save.
        drop(std::fs::remove_file(&draft));
        while !(kill % 2 == 1 && draft.exists()) && std::fs::read(&file).ok() == before {
            assert!(process.try_wait().unwrap().is_none(), "the child has ended");
            std::thread::sleep(Duration::from_micros(100));
        }
        std::thread::sleep(Duration::from_millis(if kill % 2 == 0 { 130 * kill } else { 0 }));
        process.kill().unwrap();
        process.wait().unwrap();
        let so_far = Checkpoint::read(&file).unwrap();
        assert!(so_far.evaluations >= done && !so_far.finished);
        done = so_far.evaluations;
    }
    assert!(done > 0);
    let resumed = Auto::new(model).estimate_all(&run.clone().threads(3).checkpoint(&file)).unwrap();
    assert_eq!(resumed[..], Auto::new(model).estimate_all(&run).unwrap()[..]);
    assert_eq!(file.path.parent().unwrap().read_dir().unwrap().count(), 1, "a lock or a draft is left");
}

/// A limit on the size of files stands for the disk.
#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_that_leaves_the_last_good_file() {
    let median = Quantile::new(smooth, 0.5);
    if let Some(path) = std::env::var_os(CHILD_FILE) {
        let error = median.estimate(&Run::evaluations(200_000).seed(1).checkpoint(path)).unwrap_err();
        return assert!(
            matches!(error, Error::System { .. }) && error.to_string().contains("write the checkpoint")
        );
    }
    let file = finished(&median, &Run::evaluations(100).seed(1));
    let blocks = file.bytes().len() / 512 + 1;
    let limit = format!("trap '' XFSZ; ulimit -f {blocks};");
    let output =
        child("a_full_disk_is_an_error_that_leaves_the_last_good_file", &file, &limit).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    assert!(Checkpoint::read(&file).unwrap().evaluations >= 100);
    assert_eq!(file.path.parent().unwrap().read_dir().unwrap().count(), 1);
    assert_eq!(
        median.estimate(&Run::evaluations(200_000).seed(1).checkpoint(&file)).unwrap().evaluations,
        200_000
    );
}

#[test]
fn a_file_in_use_is_refused() {
    let run = Run::evaluations(100).seed(1).threads(1);
    let file = finished(&Crude::new(smooth), &run);
    let has_tried = AtomicBool::new(false);
    let intruding = |d: &mut Draws| {
        if !has_tried.swap(true, Relaxed) {
            assert_left_alone(&Crude::new(smooth), run.clone(), &file, "in use by another run");
            assert!(Checkpoint::read(&file).unwrap().finished);
        }
        smooth(d)
    };
    Crude::new(intruding).estimate(&run.clone().checkpoint(&file)).unwrap();
    assert!(has_tried.into_inner() && Crude::new(smooth).estimate(&run.checkpoint(&file)).is_ok());
}

#[test]
fn a_file_of_another_run_is_refused_with_the_cause() {
    let run = || Run::evaluations(20_000).seed(1);
    let sobol = Sobol::new(smooth, 3);
    let file = finished(&sobol, &run());
    assert_left_alone(&Lattice::new(smooth, 3), run(), &file, "another estimator: Sobol, not Lattice");
    assert_left_alone(&Sobol::new(smooth, 2), run(), &file, "other settings");
    assert_left_alone(&sobol, run().seed(2), &file, "another seed: 1, not 2");
    assert_left_alone(&sobol, run().confidence(0.9), &file, "another confidence");
    assert_left_alone(&Sobol::new(Antithetic::new(smooth), 3), run(), &file, "another model");
    assert_left_alone(&Sobol::new(|d: &mut Draws| [smooth(d), 2.0], 3), run(), &file, "another model");
    assert_left_alone(
        &Sobol::new(|d: &mut Draws| smooth(d) * (1.0 + 1e-8), 3),
        Run::evaluations(50_000),
        &file,
        "another model",
    );

    let file = finished(&Quantile::new(smooth, 0.9), &run());
    assert_left_alone(&Quantile::new(smooth, 0.95), run(), &file, "checkpoint");
    assert!(
        compare(&run().checkpoint(&file), &[("Sobol'", &sobol)])
            .unwrap_err()
            .to_string()
            .contains("holds one run")
    );
}

#[test]
fn a_change_that_shows_in_few_samples_is_seen() {
    let run = || Run::evaluations(100_000).seed(1);
    let call = |strike: f64| move |d: &mut Draws| (d.normal() - strike).max(0.0);
    let beyond = |threshold: f64| move |d: &mut Draws| d.normal() > threshold;
    let levels = |coarseness: f64| {
        Multilevel::new(move |level: usize, d: &mut Draws| {
            let value = smooth(d);
            let error = |level: usize| if level == 0 { 1.0 } else { coarseness.powi(level as i32) };
            (value * (1.0 + error(level)), value * (1.0 + error(level.max(1) - 1)))
        })
    };
    let walk = |up: f64| {
        let step = move |height: &mut f64, d: &mut Draws| {
            *height += up - d.exponential();
            if (0.0..4.0).contains(height) {
                std::ops::ControlFlow::Continue(())
            } else {
                std::ops::ControlFlow::Break(*height)
            }
        };
        SortedChains::new(Process::new(|_: &mut Draws| 1.0, step), |height: &f64| *height)
    };
    let pairs: [[&dyn Estimator; 2]; 6] = [
        [&Crude::new(beyond(0.0)), &Crude::new(beyond(-0.02))],
        [&Auto::new(beyond(2.0)), &Auto::new(beyond(1.9))],
        [&Crude::new(call(3.5)), &Crude::new(call(3.51))],
        [&Auto::new(call(3.5)), &Auto::new(call(3.51))],
        [&levels(0.25), &levels(0.26)],
        [&walk(0.7), &walk(0.71)],
    ];
    for [first, other] in pairs {
        assert_left_alone(other, run(), &finished(first, &run()), "another model");
    }
}

#[test]
fn what_is_no_checkpoint_is_left_alone() {
    let crude = Crude::new(smooth);
    let run = || Run::evaluations(100);
    assert_left_alone(&crude, run(), &TempFile::with(b""), "is empty");
    assert_left_alone(&crude, run(), &TempFile::with(b"a year of measurements\n"), "other kind of file");
    let file = TempFile::new();
    assert_refused(&crude, &run().checkpoint(file.path.parent().unwrap()), "is not a file");
    assert_refused(&crude, &run().checkpoint(file.path.join("below")), "could not lock");
    assert!(matches!(Checkpoint::read(&file), Err(Error::System { .. })));
    assert_refused(&Sobol::new(smooth, 0), &run().checkpoint(&file), "dimensions");
    assert_eq!(file.path.parent().unwrap().read_dir().unwrap().count(), 0);
}

/// The file with one word replaced, and a checksum that fits.
fn with_word(bytes: &[u8], place: usize, word: u64) -> Vec<u8> {
    let mut bytes = bytes[..bytes.len() - 8].to_vec();
    bytes[8 * place..][..8].copy_from_slice(&word.to_le_bytes());
    bytes.extend(u64::from(crc32fast::hash(&bytes)).to_le_bytes());
    bytes
}

/// The words that hold the format, and the first letter of the release.
const FORMAT_WORD: usize = 2;
const RELEASE_WORD: usize = 4;

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_cut_or_altered_file_is_refused(place in 0..SAMPLE.len(), bits in 1..=u8::MAX, kind in 0..3) {
        let mut bytes = SAMPLE.to_vec();
        match kind {
            0 => bytes.truncate(place),
            1 => bytes[place] ^= bits,
            _ => bytes.insert(place, bits),
        }
        let file = TempFile::with(&bytes);
        prop_assert!(matches!(Checkpoint::read(&file), Err(Error::Checkpoint { .. })), "it was read");
        assert_left_alone(&Crude::new(smooth), Run::evaluations(100), &file, "is ");
    }

    /// A length that was taken on trust would exhaust the memory.
    #[test]
    fn no_word_makes_the_reader_fail_in_another_way(
        place in 0..SAMPLE.len() / 8 - 1,
        early in any::<bool>(),
        word in prop_oneof![Just(u64::MAX), Just(1 << 40), 0..40u64, any::<u64>()],
    ) {
        let file = TempFile::with(&with_word(SAMPLE, if early { place % 100 } else { place }, word));
        prop_assert!(matches!(Checkpoint::read(&file), Ok(_) | Err(Error::Checkpoint { .. })), "another error");
        // The journal is read before its settings are compared.
        let other = Crude::new(smooth).estimate(&Run::evaluations(2).keep_covariance().checkpoint(&file));
        prop_assert!(matches!(other, Ok(_) | Err(Error::Checkpoint { .. } | Error::Argument { .. })), "another error");
    }
}

/// The sample is a crude run of 10,000 evaluations that a watcher has stopped. It must never change.
#[test]
fn format_1_opens_whole_and_goes_on() {
    let file = TempFile::with(SAMPLE);
    let so_far = Checkpoint::read(&file).unwrap();
    let [e] = &so_far.estimates[..] else { panic!("{so_far:?}") };
    assert_eq!((so_far.seed, so_far.evaluations, so_far.finished), (7, 4_044, false));
    assert_eq!(
        (e.mean, e.std_err, e.evaluations, e.ci.level),
        (2.245899694222829, 0.013618387578198951, 4_044, 0.95)
    );
    // If this is refused, the draws or the journal have changed, and the edition in `contents.rs` has to go up.
    let whole = Crude::new(smooth).estimate(&Run::evaluations(10_000).seed(7).checkpoint(&file)).unwrap();
    assert!(whole.evaluations == 10_000 && whole.std_err < 0.8 * e.std_err);
    assert_agrees(&whole, TRUTH);
    let later = TempFile::with(&with_word(SAMPLE, FORMAT_WORD, 2));
    assert_left_alone(
        &Crude::new(smooth),
        Run::evaluations(10_000),
        &later,
        "format 2, which needs a later release",
    );
}

#[test]
fn a_release_with_other_draws_pools_its_run_with_the_stored_estimate() {
    let crude = Crude::new(smooth);
    let run = |budget: u64| Run::evaluations(budget).seed(7);
    let earlier = crude.estimate(&run(10_000)).unwrap();
    let foreign = with_word(&finished(&crude, &run(10_000)).bytes(), RELEASE_WORD, 'x'.into());

    let file = TempFile::with(&foreign);
    assert_eq!(crude.estimate(&run(10_000).checkpoint(&file)).unwrap(), earlier);
    let met = crude.estimate(&Run::tolerance(0.1).checkpoint(&file)).unwrap();
    assert_eq!((met.mean, met.stop), (earlier.mean, Stop::Tolerance));
    let missed = crude.estimate(&Run::tolerance(1e-4).max_evaluations(11_000).checkpoint(&file)).unwrap();
    assert_eq!((missed.stop, &missed.warnings[..]), (Stop::Ceiling, &[Warning::ToleranceNotMet][..]));
    for budget in [10_000, 25_000] {
        assert_left_alone(
            &Crude::new(|d: &mut Draws| [smooth(d); 2]),
            run(budget),
            &file,
            "number of outputs",
        );
    }
    assert_left_alone(&Sobol::new(smooth, 3), run(25_000), &file, "another estimator");
    assert!(file.bytes() == foreign);

    let whole = crude.estimate(&run(25_000).checkpoint(&file)).unwrap();
    let rest = crude.estimate(&Run::evaluations(15_000).seed(whole.details.pooled_seeds[1])).unwrap();
    assert_eq!(whole, Estimate::pool(&[earlier, rest]).unwrap());
    assert_eq!(crude.estimate(&run(25_000).checkpoint(&file)).unwrap(), whole);
    assert_eq!(Checkpoint::read(&file).unwrap().estimates, [whole]);

    let shifted = Crude::new(|d: &mut Draws| smooth(d) + 0.5);
    for budget in [10_000, 100_000] {
        let file = TempFile::with(&foreign);
        let mixed = shifted.estimate(&run(budget).checkpoint(&file)).unwrap();
        assert!(matches!(mixed.warnings[..], [Warning::RunsDisagree { .. }]), "{mixed}");
    }
}
