//! The `sagrada` command.

fn main() -> std::process::ExitCode {
    sagrada::cli::main(&sagrada::components())
}
