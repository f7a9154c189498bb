//! Work off the interpreter's thread, so that Ctrl-C is heard.

use std::{
    ops::ControlFlow,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc,
    },
    time::Duration,
};

use pyo3::{exceptions::PyRuntimeError, prelude::*};

/// Says whether the caller is still waiting.
#[derive(Clone, Default)]
pub(crate) struct Patience(Arc<AtomicBool>);

impl Patience {
    pub(crate) fn check(&self) -> ControlFlow<()> {
        if self.0.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// Runs `work` on `threads` threads, or one a core for 0, with the interpreter lock released.
///
/// After an interrupt this returns at once, and the work stops when it next checks. Each call has threads of its own,
/// so that a forked process can price too.
pub(crate) fn detached<T: Send + 'static>(
    py: Python,
    threads: usize,
    work: impl FnOnce(Patience) -> T + Send + 'static,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .panic_handler(drop)
        .build()
        .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let (patience, (sender, receiver)) = (Patience::default(), mpsc::channel());
    let (shared, receiver) = (patience.clone(), Mutex::new(receiver));
    pool.spawn(move || drop(sender.send(work(shared))));
    loop {
        match py.detach(|| receiver.lock().map(|receiver| receiver.recv_timeout(Duration::from_millis(50))).ok()) {
            Some(Ok(result)) => return Ok(result),
            Some(Err(mpsc::RecvTimeoutError::Timeout)) => {
                py.check_signals().inspect_err(|_| patience.0.store(true, Relaxed))?
            }
            _ => return Err(PyRuntimeError::new_err("the engine stopped without a result")),
        }
    }
}
