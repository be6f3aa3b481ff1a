//! The `depthfuse` command. Its code is in the library, where the Python package's command finds it too.

fn main() -> std::process::ExitCode {
    depthfuse::cli::run(std::env::args_os()).into()
}
