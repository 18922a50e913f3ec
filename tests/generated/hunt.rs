//! Hands batches of seeds to worker processes, and keeps the score.
//!
//! A worker ends at its first fault, whether it finds a wrong output, panics or is killed, and the
//! last step that it announced takes the blame. The seeds on either side are then tried again.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use mplc_generators::Oracle;

use crate::Request;
use crate::firings::Firings;
use crate::program::{Kind, Program};

/// How many batches of each kind the quick slice has.
const QUICK_BATCHES: u64 = 3;
const BETWEEN_REPORTS: Duration = Duration::from_secs(10);

struct Hunt<'a> {
    request: &'a Request,
    started: Instant,
    batches: AtomicU64,
    score: Mutex<Score>,
}

#[derive(Default)]
struct Score {
    agreed: BTreeMap<Kind, u64>,
    faults: BTreeMap<Kind, u64>,
    firings: BTreeMap<Kind, Firings>,
    reported: Duration,
}

pub fn run(request: &Request) -> Result<(), String> {
    let hunt =
        Hunt { request, started: Instant::now(), batches: 0.into(), score: Mutex::default() };
    let jobs = request.jobs.or(thread::available_parallelism().ok()).map_or(1, usize::from);
    thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                while let Some((kind, seeds)) = hunt.next_batch() {
                    hunt.check(kind, seeds);
                }
            });
        }
    });
    let score = hunt.score.lock().unwrap();
    hunt.report(&score);
    let faults = score.faults.values().sum::<u64>();
    if faults > 0 {
        return Err(format!("programs that failed: {faults}"));
    }
    print!("{}", Firings::table(&score.firings));
    // A hunt that is smaller than the quick slice cannot be expected to reach every pass.
    let is_covered = |kind: &Kind| score.agreed.get(kind) >= Some(&(QUICK_BATCHES * kind.batch()));
    let idle = Firings::idle_passes(&score.firings);
    if !idle.is_empty() && Kind::value_variants().iter().all(is_covered) {
        return Err(format!("no program made these passes fire: {}", idle.join(", ")));
    }
    Ok(())
}

impl Hunt<'_> {
    /// The kinds take turns, so each gets a share in proportion to the size of its batches.
    fn next_batch(&self) -> Option<(Kind, Range<u64>)> {
        let Request { count, minutes, first_seed, ref kinds, .. } = *self.request;
        let (index, turns) = (self.batches.fetch_add(1, Ordering::Relaxed), kinds.len() as u64);
        let kind = kinds[(index % turns) as usize];
        let (batch, round) = (kind.batch(), kinds.iter().map(|kind| kind.batch()).sum());
        let share = match (minutes, count) {
            (Some(minutes), _) if self.started.elapsed().as_secs_f64() < 60.0 * minutes => u64::MAX,
            (Some(_), _) => 0,
            (None, Some(count)) => count.saturating_mul(batch).div_ceil(round),
            (None, None) => QUICK_BATCHES * batch,
        };
        let (done, first) = (index / turns * batch, u64::from(first_seed));
        let seeds = first + done..first + share.min(done + batch);
        (done < share && !self.has_given_up()).then_some((kind, seeds))
    }

    fn has_given_up(&self) -> bool {
        self.request.fail_fast && !self.score.lock().unwrap().faults.is_empty()
    }

    fn check(&self, kind: Kind, seeds: Range<u64>) {
        if seeds.is_empty() || self.has_given_up() {
            return;
        }
        let (start, end, count) = (seeds.start, seeds.end, seeds.end - seeds.start);
        let Fault { seed, step, message } = match run_worker(kind, start, count) {
            Err(fault) => fault,
            Ok(firings) => {
                return self.record(|score| {
                    *score.agreed.entry(kind).or_default() += count;
                    score.firings.entry(kind).or_default().add(firings.passes());
                });
            }
        };
        let Some(seed) = seed.or((count == 1).then_some(start)) else {
            self.check(kind, start..start + count / 2);
            return self.check(kind, start + count / 2..end);
        };
        let (name, saved) = (kind.name(), save(kind, seed));
        println!("FAULT: {name} seed {seed}, {step}\n{message}\nsaved as {}\n", saved.display());
        self.record(|score| *score.faults.entry(kind).or_default() += 1);
        self.check(kind, start..seed);
        self.check(kind, seed + 1..end);
    }

    fn record(&self, change: impl FnOnce(&mut Score)) {
        let mut score = self.score.lock().unwrap();
        change(&mut score);
        if self.started.elapsed() > score.reported + BETWEEN_REPORTS {
            score.reported = self.started.elapsed();
            self.report(&score);
        }
    }

    fn report(&self, score: &Score) {
        let of_kind = |kind: &Kind| {
            let [agreed, faults] =
                [&score.agreed, &score.faults].map(|all| *all.get(kind).unwrap_or(&0));
            format!("{}: {agreed} agree, {faults} fail", kind.name())
        };
        let counts: Vec<String> = self.request.kinds.iter().map(of_kind).collect();
        println!("{:>5} s  {}", self.started.elapsed().as_secs(), counts.join("; "));
    }
}

struct Fault {
    /// None if the step was for the whole batch.
    seed: Option<u64>,
    step: String,
    message: String,
}

fn run_worker(kind: Kind, first: u64, count: u64) -> Result<Firings, Fault> {
    let folder = tempfile::tempdir().unwrap();
    let mut worker = Command::new(std::env::current_exe().unwrap());
    worker.args(["--kind", kind.name(), "--worker"]).arg(folder.path());
    worker.args([format!("--first-seed={first}"), format!("--count={count}")]);
    let ended = worker.output().unwrap();
    let [steps, errors] =
        [&ended.stdout, &ended.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let last_line = steps.lines().last().unwrap_or_default();
    if ended.status.success() {
        return Ok(Firings::from_line(last_line));
    }
    let (seed, step) = last_line.split_once(' ').unwrap_or_default();
    let message = format!("{errors}({})", ended.status);
    Err(Fault { seed: seed.parse().ok(), step: step.into(), message })
}

/// Writes the program, and beside it its known spelling, its C or its right output.
fn save(kind: Kind, seed: u64) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated");
    fs::create_dir_all(&folder).unwrap();
    let write = |extension: &str, text: &str| {
        let path = folder.join(format!("{}-{seed}.{extension}", kind.name()));
        fs::write(&path, text).unwrap();
        path
    };
    let program = Program::new(kind, seed);
    match &program.oracle {
        Oracle::Interpreter | Oracle::Unoptimized => {}
        Oracle::Evaluator(known) => _ = write("known.mpl", known),
        Oracle::Model(output) => _ = write("out", output),
        Oracle::Partner(partner) => _ = write("c", &partner.code),
    }
    write(kind.extension(), &program.text)
}
