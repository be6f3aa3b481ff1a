//! No damage to a file makes a parser panic, hang or allocate what the file merely claims.

use std::time::{Duration, Instant};

use depthfuse::io::cloud::{self, CloudFile};
use fastrand::Rng;

use crate::{samples, save};

const WORDS: [&str; 12] = [
    "0",
    "-1",
    "4294967295",
    "18446744073709551615",
    "1e999",
    "nan",
    "",
    "\n",
    "\"",
    "é",
    "list",
    "999999999",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    // Half of the damage goes to the header, where it matters most.
    let reach = if random.bool() { bytes.len() } else { bytes.len().min(400) };
    let at = random.usize(..=reach);
    let until = |length: usize| (at + length).min(bytes.len());
    let (end, replacement): (usize, Vec<u8>) = match random.u8(..7) {
        0 => (bytes.len(), Vec::new()),
        1 => (until(random.usize(..20)), Vec::new()),
        2 => (at, bytes[at..until(random.usize(..60))].to_vec()),
        3 => (until(4), random.choice([0, 1 << 24, i32::MAX, -1]).unwrap().to_le_bytes().into()),
        4 => {
            let word = bytes[at..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            (at + word, random.choice(WORDS).unwrap().into())
        }
        _ => (until(1), vec![random.u8(..)]),
    };
    bytes.splice(at..end, replacement);
}

fn assert_sound(CloudFile { cloud, .. }: &CloudFile) {
    assert!(!cloud.points.is_empty() && cloud.points.iter().all(|point| point.is_finite()));
    for count in [cloud.normals.len(), cloud.colors.len(), cloud.intensities.len(), cloud.weights.len()] {
        assert!(count == 0 || count == cloud.points.len());
    }
}

/// The most address space that this process has had, which counts memory that was never touched.
fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmPeak:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
}

/// `DEPTHFUSE_MUTATIONS` sets the number of damaged copies of each sample, for a longer search.
#[test]
fn damaged_files_give_a_sound_cloud_or_an_error() {
    let rounds = std::env::var("DEPTHFUSE_MUTATIONS").map_or(1000, |rounds| rounds.parse().unwrap());
    for sample in samples::all() {
        let (_folder, path) = save(sample.name, "");
        let mut refused = 0;
        for seed in 0..rounds {
            let (mut bytes, mut random) = (sample.bytes.clone(), Rng::with_seed(seed));
            for _ in 0..random.usize(1..4) {
                mutate(&mut bytes, &mut random);
            }
            std::fs::remove_file(&path).unwrap();
            std::fs::write(&path, bytes).unwrap();

            let (start, peak_before) = (Instant::now(), peak_bytes());
            let outcome = std::panic::catch_unwind(|| cloud::read(&path));
            let case = format!("{} with seed {seed}", sample.name);
            assert!(start.elapsed() < Duration::from_secs(5), "{case} took long");
            // Other tests' threads reserve their stacks and heaps meanwhile.
            let growth = peak_bytes().zip(peak_before).map_or(0, |(after, before)| after - before);
            assert!(growth < 1 << 30, "{case} allocated {growth} bytes");
            match outcome.expect(&case) {
                Ok(file) => assert_sound(&file),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > rounds / 4, "{}: only {refused} were refused", sample.name);
    }
}
