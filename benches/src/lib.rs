//! Stopwatches for the race and the benchmarks.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

/// The median time of at least five runs.
pub fn median_seconds<T>(work: impl Fn() -> T) -> f64 {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 5 || (times.len() < 200 && start.elapsed() < Duration::from_millis(100)) {
        let lap = Instant::now();
        black_box(work());
        times.push(lap.elapsed());
    }
    times.sort();
    times[times.len() / 2].as_secs_f64()
}

/// The peak memory of this process, where the system reports it.
pub fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
