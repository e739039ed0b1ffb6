//! The signals that end a run with a checkpoint.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use signal_hook::consts::signal::*;
use signal_hook::flag;

/// From now on, Ctrl-C and the signals of a time limit only set `stop`. A second Ctrl-C ends the process at once.
pub(super) fn watch(stop: &Arc<AtomicBool>) -> io::Result<()> {
    let impatient = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, impatient.clone())?;
    flag::register(SIGINT, stop.clone())?;
    flag::register(SIGTERM, stop.clone())?;
    #[cfg(unix)]
    {
        // mpirun passes the first two on, while it follows SIGINT and SIGTERM with SIGKILL. The third comes at a soft
        // limit on processor time.
        for signal in [SIGUSR1, SIGUSR2, SIGXCPU] {
            flag::register(signal, stop.clone())?;
        }
        // Past a limit on file size, a write then fails as on a full disk, and does not kill the process.
        flag::register(SIGXFSZ, Arc::default())?;
    }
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
