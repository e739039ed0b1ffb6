//! The signals that end a run with a checkpoint.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

/// From now on, Ctrl-C and the signals of a time limit only set `stop`. A second Ctrl-C ends the process at once.
pub(super) fn watch(stop: &Arc<AtomicBool>) -> io::Result<()> {
    let impatient = Arc::new(AtomicBool::new(false));
    register(stop, &impatient)?;
    // Wrappers such as `timeout` deliver one signal twice, so a second one counts only after a while.
    let stop = stop.clone();
    let arm = move || {
        while !stop.load(Relaxed) {
            thread::sleep(Duration::from_millis(250));
        }
        thread::sleep(Duration::from_secs(1));
        impatient.store(true, Relaxed);
    };
    thread::Builder::new().name("signals".into()).spawn(arm).map(drop)
}

#[cfg(unix)]
fn register(stop: &Arc<AtomicBool>, impatient: &Arc<AtomicBool>) -> io::Result<()> {
    use signal_hook::consts::signal::*;
    use signal_hook::flag;

    flag::register_conditional_default(SIGINT, impatient.clone())?;
    // mpirun passes SIGUSR1 and SIGUSR2 on, while it follows the first two with SIGKILL. SIGXCPU comes at a soft limit on
    // processor time.
    for signal in [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU] {
        flag::register(signal, stop.clone())?;
    }
    // Past a limit on file size, a write then fails as on a full disk, and does not kill the process.
    flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// Ctrl-C and Ctrl-Break come from the console itself, since the signals of Windows's C libraries differ from one to the next.
#[cfg(windows)]
fn register(stop: &Arc<AtomicBool>, impatient: &Arc<AtomicBool>) -> io::Result<()> {
    use std::sync::{Mutex, PoisonError};

    /// What Windows ends a process with at Ctrl-C.
    const INTERRUPTED: i32 = 0xc000_013a_u32.cast_signed();
    /// A process has one handler, which serves the latest run.
    static FLAGS: Mutex<Option<[Arc<AtomicBool>; 2]>> = Mutex::new(None);
    let flags = || FLAGS.lock().unwrap_or_else(PoisonError::into_inner);
    if flags().replace([stop.clone(), impatient.clone()]).is_some() {
        return Ok(());
    }
    let handle = move || match &*flags() {
        Some([stop, impatient]) if !impatient.load(Relaxed) => stop.store(true, Relaxed),
        _ => std::process::exit(INTERRUPTED),
    };
    ctrlc::set_handler(handle).map_err(io::Error::other)
}
