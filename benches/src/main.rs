//! stopline's side of the race: times jobs from standard input, each from nothing and on one thread.
//!
//! With `--book` the jobs are timed together. It prints one JSON object: the prices, the median seconds of each job
//! or of the book, and the peak memory of the process where the system reports it.

use std::{
    error::Error,
    hint::black_box,
    time::{Duration, Instant},
};

use stopline::{Job, solve_book};
use stopline_jobs::InputFormat;

fn main() -> Result<(), Box<dyn Error>> {
    let mut jobs: Vec<Job> = Vec::new();
    for entry in stopline_jobs::read(std::io::stdin(), InputFormat::JsonLines)? {
        jobs.push(entry?.job().clone()?);
    }
    let (results, seconds): (Vec<_>, Vec<f64>) =
        rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
            if std::env::args().any(|argument| argument == "--book") {
                (solve_book(&jobs), vec![median_seconds(|| solve_book(&jobs))])
            } else {
                jobs.iter().map(|job| (job.solve(), median_seconds(|| job.solve()))).unzip()
            }
        });
    let prices =
        results.into_iter().map(|result| result.map(|solution| solution.price())).collect::<Result<Vec<_>, _>>()?;
    println!("{}", serde_json::json!({"prices": prices, "seconds": seconds, "peak_megabytes": peak_megabytes()}));
    Ok(())
}

fn median_seconds<T>(work: impl Fn() -> T) -> f64 {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 5 || (times.len() < 200 && start.elapsed() < Duration::from_millis(100)) {
        let lap = Instant::now();
        black_box(work());
        times.push(lap.elapsed());
    }
    times.sort();
    times[times.len() / 2].as_secs_f64()
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
