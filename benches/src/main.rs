//! stopline's side of the race: `stopline-timer TASK THREADS` times the JSON Lines on standard input, from nothing.
//!
//! The task is `each` job alone, the jobs as one `book`, the `implied` volatilities of quotes, or a Heston `fit` to
//! them. It prints one JSON object: the values, the median seconds of each job or of the whole, and the peak memory.

use std::ops::ControlFlow::Continue;
use std::{error::Error, io::stdin};

use stopline::{Job, ModelKind, Quote, Solution, calibrate, implied_vol, solve_book};
use stopline_benches::{median_seconds, peak_megabytes};
use stopline_jobs::{Entries, InputFormat::JsonLines, read, read_quotes};

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

fn main() -> Fallible<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, task, threads] = &arguments[..] else { return Err("give a task and a number of threads".into()) };
    let (values, seconds) =
        rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build()?.install(|| run(task))?;
    println!("{}", serde_json::json!({"values": values, "seconds": seconds, "peak_megabytes": peak_megabytes()}));
    Ok(())
}

fn run(task: &str) -> Fallible<(Vec<f64>, Vec<f64>)> {
    let prices = |results: Vec<stopline::Result<Solution>>| {
        results.into_iter().map(|result| Ok(result?.price())).collect::<Fallible<_>>()
    };
    if let "each" | "book" = task {
        let jobs: Vec<Job> = collect(read(stdin(), JsonLines)?)?;
        let seconds = if task == "book" {
            vec![median_seconds(|| solve_book(&jobs))]
        } else {
            jobs.iter().map(|job| median_seconds(|| job.solve())).collect()
        };
        return Ok((prices(solve_book(&jobs))?, seconds));
    }
    let quotes: Vec<Quote> = collect(read_quotes(stdin(), JsonLines)?)?;
    let work = || match task {
        "implied" => Ok(quotes.iter().map(implied_vol).collect::<Result<_, _>>()?),
        "fit" => Ok(calibrate(ModelKind::Heston, &quotes, |_| Continue(()))?
            .parameters
            .iter()
            .map(|fitted| fitted.value)
            .collect()),
        _ => Fallible::Err(format!("there is no task called {task}").into()),
    };
    Ok((work()?, vec![median_seconds(work)]))
}

fn collect<T: Clone>(entries: Entries<T>) -> Fallible<Vec<T>> {
    entries.map(|entry| Ok(entry?.job().clone()?)).collect()
}
