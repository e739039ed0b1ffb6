//! The `subflux` command.

fn main() -> std::process::ExitCode {
    subflux::cli::main()
}
