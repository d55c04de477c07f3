//! The `cbf` command.

fn main() -> std::process::ExitCode {
    cbf_cli::run(std::env::args_os().skip(1)).into()
}
