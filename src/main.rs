//! The `subflux` command.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    // Without a desktop, the Mesa layer that sorts adapters for one prints errors about XDG_RUNTIME_DIR.
    let wanted = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if cfg!(target_os = "linux") && wanted.iter().all(|name| env::var_os(name).is_none()) {
        // SAFETY: the process has no other thread yet.
        unsafe { env::set_var("NODEVICE_SELECT", "1") };
    }
    subflux::cli::main()
}
