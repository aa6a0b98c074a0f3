//! The `hbvm` command.

mod cli;

fn main() -> std::process::ExitCode {
    // Without this folder, as on a cluster, Mesa's layer for ordering displays prints false errors.
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet that could read the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    cli::main(std::env::args_os()).into()
}
